"""The `look` and `decision` commands."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from trialwatch.cli.parameters import Json, Trial, installation
from trialwatch.cli.terminal import tell, warn

if TYPE_CHECKING:
    from trialwatch.views.decisions import DeclarationRecord

Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="Why. It must not be the results; the report quotes it.")
]
LookNumber = Annotated[int, typer.Argument(metavar="LOOK", help="The look's number.")]
_NEXT = "The next cycle takes it."


def approve(
    trial: Trial,
    snapshot: Annotated[
        int | None, typer.Option(metavar="N", help="Refuse unless this snapshot is the latest.")
    ] = None,
    json: Json = False,
) -> None:
    """Approve the data cut of the look that waits for it."""
    from trialwatch.operations import governance

    with installation() as here:
        cut = governance.approve(here, trial, snapshot)
    tell(
        cut, f"Approved look {cut.look}: snapshot {cut.snapshot}, up to {cut.cutoff}. {_NEXT}", json
    )


def extra(trial: Trial, reason: Reason, json: Json = False) -> None:
    """Call an extra look on the latest extract. Spending designs only."""
    from trialwatch.operations import governance

    with installation() as here:
        declared = governance.declare(here, trial, reason, now=True, final=False)
    warn(_warnings(declared))
    tell(declared, f"An extra look is called. {_NEXT}", json)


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
    from trialwatch.operations import governance

    with installation() as here:
        declared = governance.declare(here, trial, reason, now=now, final=True, confirm=confirm)
    warn(_warnings(declared))
    tell(declared, f"The final look is called. {_NEXT}" if now else "The next look is final.", json)


def withdraw_declaration(trial: Trial, reason: Reason, json: Json = False) -> None:
    """Take back an extra or final look that was declared, and has not been taken."""
    from trialwatch.operations import governance

    with installation() as here:
        withdrawal = governance.withdraw_declaration(here, trial, reason)
    tell(withdrawal, f"Declaration {withdrawal.number} is withdrawn.", json)


def redo(trial: Trial, look: LookNumber, reason: Reason, json: Json = False) -> None:
    """Take an analysis and the later ones again, on corrected data. The originals stay on record.

    It is allowed only if the data or codes that they used have changed.
    """
    from trialwatch.operations import governance

    with installation() as here:
        order = governance.redo(here, trial, look, reason)
    words = (
        f"Analysis {look} and any later ones are sent back. "
        "The next cycle takes those that the corrected data make due."
    )
    tell(order, words, json)


def supersede(trial: Trial, look: LookNumber, reason: Reason, json: Json = False) -> None:
    """After database lock, analyze a look again on the latest data, beside the original."""
    from trialwatch.operations import governance

    with installation() as here:
        again = governance.supersede(here, trial, look, reason)
    tell(again, f"Look {look} was analyzed again. It is in the closed view.", json)


def record(
    trial: Trial,
    decision: Annotated[Literal["continue", "modify", "stop"], typer.Argument(metavar="DECISION")],
    minutes: Annotated[str, typer.Option(metavar="TEXT", help="These stay closed.")] = "",
    target: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The final look's, if not the one advised."),
    ] = None,
    drop: Annotated[
        list[str] | None,
        typer.Option(metavar="ARM", help="Close it to entry, at once. Repeat for several."),
    ] = None,
    json: Json = False,
) -> None:
    """Record the committee's decision: continue, modify or stop. It is closed until released."""
    from trialwatch.operations import decisions
    from trialwatch.views import phrases

    with installation() as here:
        made = decisions.record(here, trial, decision, minutes, target, drop or ())
        dropped_before = [
            arm for arm in decisions.unreleased_drops(here, trial) if arm not in made.dropped
        ]
    if dropped_before:
        warn(
            [
                f"An earlier decision dropped {', '.join(dropped_before)}, and a release will say "
                "so. If that was a mistake, use `trialwatch decision withdraw` first."
            ]
        )
    sets = phrases.changed(made.target, made.dropped)
    tell(made, f"The decision is recorded.{sets} It stays closed until it is released.", json)


def withdraw_decision(
    trial: Trial,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It stays closed.")],
    number: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Which.", show_default="the latest")
    ] = None,
    json: Json = False,
) -> None:
    """Take back a decision that has not been released. Arms that it dropped open again."""
    from trialwatch.operations import decisions

    with installation() as here:
        withdrawal = decisions.withdraw(here, trial, reason, number)
    tell(withdrawal, f"Decision {withdrawal.number} is withdrawn.", json)


def release(
    trial: Trial,
    statement: Annotated[str, typer.Option(metavar="TEXT", help="Everyone will read this.")] = "",
    json: Json = False,
) -> None:
    """Tell everyone the latest decision. Releasing a stop ends monitoring."""
    from trialwatch.operations import decisions
    from trialwatch.views import phrases

    with installation() as here:
        released = decisions.release(here, trial, statement)
    tell(released, f"Released: {phrases.released(released)}", json)


def _warnings(declared: "DeclarationRecord") -> Iterator[str]:
    from trialwatch.views.verdicts import ENDPOINT_SHOWN

    if declared.warning:
        yield declared.warning
    if declared.endpoint_was_shown:
        yield (
            f"{ENDPOINT_SHOWN} If they are the reason, this analysis does not control the type I "
            "error: withdraw it (trialwatch look withdraw)."
        )
