"""The `look` commands: approve, declare, withdraw and redo an analysis."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.parameters import Json, Trial, day_argument, open_installation
from trialwatch.cli.terminal import tell, warn

if TYPE_CHECKING:
    from trialwatch.views.decisions import DeclarationRecord

Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="Why. It must not be the results; the report quotes it.")
]
LookNumber = Annotated[int, typer.Argument(metavar="LOOK", help="The look's number.")]
_NEXT_CYCLE = "The next cycle takes it."


def approve(
    trial: Trial,
    snapshot: Annotated[
        int | None, typer.Option(metavar="N", help="Refuse unless this snapshot is the latest.")
    ] = None,
    json: Json = False,
) -> None:
    """Approve the data cut of the look that waits for it."""
    from trialwatch.operations import look_actions

    with open_installation() as installation:
        approval = look_actions.approve(installation, trial, snapshot)
    message = (
        f"Approved look {approval.look}: snapshot {approval.snapshot}, up to {approval.cutoff}."
    )
    tell(approval, f"{message} {_NEXT_CYCLE}", json)


def extra(trial: Trial, reason: Reason, json: Json = False) -> None:
    """Call an extra look on the latest extract. Spending designs only."""
    from trialwatch.operations import look_actions

    with open_installation() as installation:
        declaration = look_actions.declare(installation, trial, reason, now=True, final=False)
    warn(_warnings(declaration))
    tell(declaration, f"An extra look is called. {_NEXT_CYCLE}", json)


def final(
    trial: Trial,
    reason: Reason,
    now: Annotated[bool, typer.Option("--now", help="Take it on the latest extract.")] = False,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Even if the last stage is tiny beside its weight.")
    ] = False,
    json: Json = False,
) -> None:
    """Declare the next look final, so that it spends all the alpha left.

    After a released stop, --now analyzes the data that have come in since.
    """
    from trialwatch.operations import look_actions

    with open_installation() as installation:
        declaration = look_actions.declare(
            installation, trial, reason, now=now, final=True, confirm=confirm
        )
    warn(_warnings(declaration))
    message = f"The final look is called. {_NEXT_CYCLE}" if now else "The next look is final."
    tell(declaration, message, json)


def cutoff(
    trial: Trial,
    day: Annotated[date, day_argument("The last day whose data the analysis is to use.")],
    reason: Reason,
    json: Json = False,
) -> None:
    """Fix an agreed data cutoff for the next planned look, in place of its trigger."""
    from trialwatch.operations import look_actions

    with open_installation() as installation:
        declaration = look_actions.agree_cutoff(installation, trial, day, reason)
    warn(_warnings(declaration))
    message = f"The next look has the cutoff {day}. It is taken once an extract reaches that day."
    tell(declaration, message, json)


def withdraw(trial: Trial, reason: Reason, json: Json = False) -> None:
    """Take back an extra look, a final one or an agreed cutoff, before the look is taken."""
    from trialwatch.operations import look_actions

    with open_installation() as installation:
        withdrawal = look_actions.withdraw_declaration(installation, trial, reason)
    tell(withdrawal, f"Declaration {withdrawal.number} is withdrawn.", json)


def redo(trial: Trial, look: LookNumber, reason: Reason, json: Json = False) -> None:
    """Take an analysis and the later ones again, on corrected data. The originals stay on record.

    It is allowed only if the data or codes that they used have changed.
    """
    from trialwatch.operations import look_actions

    with open_installation() as installation:
        order = look_actions.redo(installation, trial, look, reason)
    message = (
        f"Analysis {look} and any later ones are sent back. "
        "The next cycle takes those that the corrected data make due."
    )
    tell(order, message, json)


def supersede(trial: Trial, look: LookNumber, reason: Reason, json: Json = False) -> None:
    """After database lock, analyze a look again on the latest data, beside the original."""
    from trialwatch.operations import look_actions

    with open_installation() as installation:
        analysis = look_actions.supersede(installation, trial, look, reason)
    tell(analysis, f"Look {look} was analyzed again. It is in the closed view.", json)


def _warnings(declaration: "DeclarationRecord") -> Iterator[str]:
    from trialwatch.reports.sections.closed.decisions import ENDPOINT_SHOWN

    if declaration.warning:
        yield declaration.warning
    if declaration.endpoint_was_shown:
        yield (
            f"{ENDPOINT_SHOWN} If they are the reason, this analysis does not control the type I "
            "error: withdraw it (trialwatch look withdraw)."
        )
