"""The auditor's commands: `audit`, `reproduce` and `validate`."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from trialwatch.cli.files import write
from trialwatch.cli.parameters import Closed, Json, Trial, installation
from trialwatch.cli.terminal import complain, emit, progress, say, show, tabulate
from trialwatch.errors import InputError


def verify(json: Json = False) -> None:
    """Check that no audit entry or stored row was edited or removed. Exits with 1 if one was."""
    from trialwatch.operations import evidence

    with installation() as here:
        trials = progress(here.trial_ids(), "Verifying")
        verdicts = [verdict for trial in trials for verdict in evidence.verify(here, trial)]
        verdicts.append(evidence.verify_accounts(here))
    tabulate(
        verdicts,
        ["Trial", "Checked", ">Count", "Last hash", "Verdict"],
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


def trail(trial: Trial, closed: Closed = False, json: Json = False) -> None:
    """Print a trial's audit trail, newest first."""
    from trialwatch.operations import evidence
    from trialwatch.views import grids

    with installation() as here:
        entries = evidence.trail(here, trial, closed=closed)
    emit(entries) if json else show(grids.trail(entries))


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
    from trialwatch.views.grids import Grid

    with installation() as here:
        found = evidence.reproduce(here, trial, look, snapshot)
    if not closed:
        found = [replace(each, values=()) for each in found]
    tabulate(
        found,
        ["Finding", ">Snapshot", ">Protocol", "Made by", "Verdict"],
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
            show(Grid([f"In {each.finding}", ">Recorded", ">Now"], rows))
    if not all(each.agrees or each.subject_erased for each in found):
        raise typer.Exit(1)


def validate(
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The report (.pdf or .html).", show_default="a dated PDF here"
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Check this copy against the reference cases and a real trial, and write a report.

    It uses scratch folders, never your database. Exits with 1 if a check fails.
    """
    from trialwatch.admin.qualification.report import document_of, qualify, verdict
    from trialwatch.reports import html, pdf

    out = out or Path(f"trialwatch-qualification-{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}.pdf")
    if out.suffix.lower() not in (".pdf", ".html") or out.is_dir():
        raise InputError(f"{out}: --out must name a file that ends in .html or .pdf.")
    found = qualify(lambda cases: progress(cases, "Checking"))
    render = pdf.render if out.suffix.lower() == ".pdf" else html.render
    write(out, render(document_of(found)), private=False)
    if json:
        emit(found.model_dump() | {"report": out})
    else:
        say(f"{verdict(found)} The report is {out}")
    for check in found.checks:
        if check.outcome != "passed":
            complain(f"{check.name}: {check.outcome}. {check.detail}")
    if not found.passed:
        raise typer.Exit(1)
