"""The auditor's commands: `audit verify`, `audit list` and `reproduce`."""

from dataclasses import replace
from typing import Annotated

import typer

from trialwatch.cli.parameters import Closed, Json, Trial, open_installation
from trialwatch.cli.terminal import emit, progress, say, show, tabulate


def verify(json: Json = False) -> None:
    """Check that no audit entry or stored row was edited or removed. Exits with 1 if one was."""
    from trialwatch.operations import evidence
    from trialwatch.reports.tables import numeric

    with open_installation() as installation:
        trials = progress(installation.trial_ids(), "Verifying")
        verdicts = [verdict for trial in trials for verdict in evidence.verify(installation, trial)]
        verdicts.append(evidence.verify_accounts(installation))
    tabulate(
        verdicts,
        ["Trial", "Checked", numeric("Count"), "Last hash", "Verdict"],
        lambda v: [
            v.trial or "(accounts)",
            v.chain,
            v.entries,
            v.head[:16],
            v.problem or "Intact.",
        ],
        json,
    )
    for verdict in [] if json else verdicts:
        for note in verdict.notes:
            say(f"{verdict.trial}: {note}" if verdict.trial else note)
    if any(verdict.problem for verdict in verdicts):
        raise typer.Exit(1)


def list_entries(trial: Trial, closed: Closed = False, json: Json = False) -> None:
    """Print a trial's audit trail, newest first."""
    from trialwatch.operations import evidence
    from trialwatch.reports.audit_trail import trail_table

    with open_installation() as installation:
        entries = evidence.trail(installation, trial, closed=closed)
    emit(entries) if json else show(trail_table(entries))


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
    from trialstats.results import shown
    from trialwatch.operations import evidence
    from trialwatch.reports.tables import Table, numeric

    with open_installation() as installation:
        found = evidence.reproduce(installation, trial, look, snapshot)
    if not closed:
        found = [replace(each, values=()) for each in found]
    tabulate(
        found,
        ["Finding", numeric("Snapshot"), numeric("Protocol"), "Made by", "Verdict"],
        lambda each: [
            *(each.finding, each.snapshot, each.protocol_version, each.software),
            each.verdict,
        ],
        json,
    )
    for each in [] if json else found:
        if each.corrected:
            say(f"Corrected since {each.software}, in {each.finding}: {', '.join(each.corrected)}.")
        # The points of a curve are many, and say nothing one by one.
        if values := [value for value in each.values if ".power_curve." not in value.figure]:
            rows = [[v.figure, shown(v.recorded), shown(v.recomputed)] for v in values]
            show(Table([f"In {each.finding}", numeric("Recorded"), numeric("Now")], rows))
    if not all(each.agrees or each.subject_erased for each in found):
        raise typer.Exit(1)
