"""The `decision` commands: record, release and withdraw the committee's decision."""

from typing import Annotated, Literal

import typer

from trialwatch.cli.parameters import Json, Trial, open_installation
from trialwatch.cli.terminal import tell, warn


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
    from trialwatch.reports.sections.open.released_decisions import design_changes

    with open_installation() as installation:
        recorded = decisions.record(installation, trial, decision, minutes, target, drop or ())
        unreleased = decisions.unreleased_drops(installation, trial)
    dropped_before = [arm for arm in unreleased if arm not in recorded.dropped]
    if dropped_before:
        warn(
            [
                f"An earlier decision dropped {', '.join(dropped_before)}, and a release will say "
                "so. If that was a mistake, use `trialwatch decision withdraw` first."
            ]
        )
    changes = design_changes(recorded.target, recorded.dropped)
    tell(
        recorded, f"The decision is recorded.{changes} It stays closed until it is released.", json
    )


def withdraw(
    trial: Trial,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It stays closed.")],
    number: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Which.", show_default="the latest")
    ] = None,
    json: Json = False,
) -> None:
    """Take back a decision that has not been released. Arms that it dropped open again."""
    from trialwatch.operations import decisions

    with open_installation() as installation:
        withdrawal = decisions.withdraw(installation, trial, reason, number)
    tell(withdrawal, f"Decision {withdrawal.number} is withdrawn.", json)


def release(
    trial: Trial,
    statement: Annotated[str, typer.Option(metavar="TEXT", help="Everyone will read this.")] = "",
    json: Json = False,
) -> None:
    """Tell everyone the latest decision. Releasing a stop ends monitoring."""
    from trialwatch.operations import decisions
    from trialwatch.reports.sections.open.released_decisions import released_sentence

    with open_installation() as installation:
        released = decisions.release(installation, trial, statement)
    tell(released, f"Released: {released_sentence(released)}", json)
