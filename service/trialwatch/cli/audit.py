"""The auditor's commands: `audit verify`, `audit list` and `reproduce`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.parameters import Closed, Json, Trial, open_installation
from trialwatch.cli.terminal import emit, progress, say, show, tabulate

if TYPE_CHECKING:
    from trialwatch.operations.auditing import Reproduction


def verify(json: Json = False) -> None:
    """Check that no audit entry or stored row was edited or removed. Exits with 1 if one was."""
    from trialwatch.operations import auditing
    from trialwatch.reports.tables import numeric

    with open_installation() as installation:
        trials = progress(installation.trial_ids(), "Verifying")
        verifications = []
        for trial in trials:
            verifications += auditing.verify(installation, trial)
        verifications.append(auditing.verify_accounts(installation))
    tabulate(
        verifications,
        ["Trial", "Checked", numeric("Count"), "Last hash", "Verdict"],
        lambda each: [
            each.trial or "(accounts)",
            each.chain,
            each.entries,
            each.head[:16],
            each.problem or "Intact.",
        ],
        json,
    )
    if not json:
        for each in verifications:
            for note in each.notes:
                say(f"{each.trial}: {note}" if each.trial else note)
    if any(each.problem for each in verifications):
        raise typer.Exit(1)


def list_entries(trial: Trial, closed: Closed = False, json: Json = False) -> None:
    """Print a trial's audit trail, newest first."""
    from trialwatch.operations import auditing
    from trialwatch.reports.audit_trail import trail_table

    with open_installation() as installation:
        entries = auditing.trail(installation, trial, closed=closed)
    if json:
        emit(entries)
    else:
        show(trail_table(entries))


def reproduce(
    trial: Trial,
    look: Annotated[int | None, typer.Option(metavar="N", help="This look alone.")] = None,
    snapshot: Annotated[
        int | None, typer.Option(metavar="N", help="The forecast of this snapshot alone.")
    ] = None,
    closed: Annotated[
        bool,
        typer.Option("--closed", help="Also print the figures that differ, which are unblinded."),
    ] = False,
    json: Json = False,
) -> None:
    """Compute the looks and the last forecast again from their snapshots, and compare.

    Exits with 1 if one differs. Figures that an earlier release got wrong are listed apart, and
    are no failure.
    """
    from trialwatch.operations import auditing
    from trialwatch.reports.tables import numeric

    with open_installation() as installation:
        reproductions = auditing.reproduce(installation, trial, look, snapshot)
    if not closed:
        reproductions = [replace(each, values=()) for each in reproductions]
    tabulate(
        reproductions,
        ["Finding", numeric("Snapshot"), numeric("Protocol"), "Made by", "Verdict"],
        lambda each: [
            each.finding,
            each.snapshot,
            each.protocol_version,
            each.software,
            each.verdict,
        ],
        json,
    )
    if not json:
        for each in reproductions:
            _print_differences(each)
    if not all(each.agrees or each.subject_erased for each in reproductions):
        raise typer.Exit(1)


def _print_differences(reproduction: "Reproduction") -> None:
    from trialstats.results import shown
    from trialwatch.reports.tables import Table, numeric

    finding = reproduction.finding
    if reproduction.corrected:
        figures = ", ".join(reproduction.corrected)
        say(f"Corrected since {reproduction.software}, in {finding}: {figures}.")
    rows = [
        [value.figure, shown(value.recorded), shown(value.recomputed)]
        for value in reproduction.values
        # The points of a curve are many, and say nothing one by one.
        if ".power_curve." not in value.figure
    ]
    if rows:
        show(Table([f"In {finding}", numeric("Recorded"), numeric("Now")], rows))
