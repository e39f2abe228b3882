"""The `look` commands: approve, declare, withdraw and redo an analysis, or enter its estimate."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.parameters import Json, Trial, day_argument, day_option, open_installation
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


def estimate(
    trial: Trial,
    estimate: Annotated[
        float | None,
        typer.Option(metavar="X", help="The arm minus the control, or the ratio of the two."),
    ] = None,
    standard_error: Annotated[
        float | None, typer.Option(metavar="SE", help="For a ratio, that of its log.")
    ] = None,
    degrees_of_freedom: Annotated[
        float | None, typer.Option(metavar="N", help="Makes it a t test.")
    ] = None,
    arm: Annotated[str | None, typer.Option(metavar="NAME", help="If there are several.")] = None,
    hypothesis: Annotated[
        str | None, typer.Option(metavar="NAME", help="If there are several.")
    ] = None,
    look: Annotated[
        int | None, typer.Option(metavar="N", help="By default, the first that is due.")
    ] = None,
    cutoff: Annotated[
        date | None, day_option("That of the model's data. Refuse if the analysis has another.")
    ] = None,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Needed to correct an analysis that was taken.")
    ] = "",
    no_estimate: Annotated[
        bool, typer.Option("--no-estimate", help="The model could not be fitted. Needs a reason.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the receipt, and store nothing.")
    ] = False,
    json: Json = False,
) -> None:
    """Enter the estimate of an outside model, such as an MMRM, for the analysis that waits."""
    from trialwatch.operations import outside_estimates

    new = outside_estimates.NewEstimate(
        estimate=estimate,
        standard_error=standard_error,
        degrees_of_freedom=degrees_of_freedom,
        no_estimate=no_estimate,
        arm=arm,
        hypothesis=hypothesis,
        look=look,
        cutoff=cutoff,
        reason=reason,
        dry_run=dry_run,
    )
    with open_installation() as installation:
        receipt = outside_estimates.enter(installation, trial, new)
    tell(receipt, "\n".join(receipt.sentences), json)
    warn(receipt.cautions)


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
