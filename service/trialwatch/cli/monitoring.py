"""The commands that work on stored trials: `run`, `status`, `report`, `trial list`, `audit`."""

from pathlib import Path
from typing import Annotated

import typer

from trialwatch.cli.parameters import Closed, Json, Trial, installation
from trialwatch.cli.terminal import complain, emit, progress, say, show
from trialwatch.errors import InputError


def run(
    trial: Annotated[
        str | None, typer.Argument(metavar="[TRIAL]", help="One trial.", show_default="all")
    ] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Send all undelivered alerts now, failed ones too.")
    ] = False,
    json: Json = False,
) -> None:
    """Take the looks that are due, update the forecast, and deliver the alerts.

    It is safe to repeat, and prints no result, so its output may go to a log.
    """
    from trialwatch.cli import presenting
    from trialwatch.rounds import make_round

    with installation() as here:
        trials = here.trial_ids() if trial is None else [trial]
        rounds = [make_round(here, each, retry=retry) for each in progress(trials, "Running")]
    if json:
        emit({"trials": rounds})
    elif not rounds:
        say("There are no trials. Add one with `trialwatch trial add`.")
    for each in rounds:
        if not json:
            presenting.round_made(each)
        presenting.undelivered(each)
        for failure in each.failures:
            complain(f"{each.trial}: {failure}")
    if any(each.failures for each in rounds):
        raise typer.Exit(1)


def status(trial: Trial, closed: Closed = False, json: Json = False) -> None:
    """Show a trial's progress and the date of each look."""
    from trialwatch.cli import presenting
    from trialwatch.status import closed_status, open_status

    with installation() as here:
        view = closed_status(here, trial) if closed else open_status(here, trial)
    (emit if json else presenting.status)(view)


def report(
    trial: Trial,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it (.html).")],
    closed: Closed = False,
    json: Json = False,
) -> None:
    """Write the open report, or the closed one."""
    from trialwatch import reports
    from trialwatch.status import closed_status, open_status

    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"{out}: --out must name a file that ends in .html.")
    with installation() as here:
        view = closed_status(here, trial) if closed else open_status(here, trial)
    reports.write(view, out)
    if json:
        emit({"trial": trial, "closed": closed, "path": out})
    else:
        say(f"Wrote the {'closed' if closed else 'open'} report to {out}")


def list_trials(json: Json = False) -> None:
    """List the trials, each with its latest extract and look."""
    from trialwatch import status
    from trialwatch.views.grids import Grid

    with installation() as here:
        trials = status.list_trials(here)
    if json:
        emit(trials)
    elif not trials:
        say("There are no trials. Add one with `trialwatch trial add`.")
    else:
        rows = [
            [t.trial, str(t.as_of or "-"), f"{t.last_look} of {t.planned_looks}", t.title or ""]
            for t in trials
        ]
        show(Grid(["Trial", "Data as of", "Looks done", "Title"], rows))


def verify_audit(json: Json = False) -> None:
    """Check that no audit entry was edited or removed. Exits with 1 if one was."""
    from trialwatch import status
    from trialwatch.views.grids import Grid

    with installation() as here:
        verdicts = status.verify_audit(here)
    if json:
        emit(verdicts)
    else:
        rows = [
            [v.trial, v.chain, f"{v.entries:,}", v.head[:16], v.problem or "Intact."]
            for v in verdicts
        ]
        show(Grid(["Trial", "Chain", ">Entries", "Last hash", "Verdict"], rows))
    if any(verdict.problem for verdict in verdicts):
        raise typer.Exit(1)
