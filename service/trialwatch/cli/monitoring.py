"""The commands that monitor stored trials: `run`, `status`, `report` and `trial list`."""

from pathlib import Path
from typing import Annotated

import typer

from trialwatch.cli.output_files import write_file
from trialwatch.cli.parameters import Closed, Json, Trial, open_installation
from trialwatch.cli.terminal import complain, emit, progress, say, tabulate, tell
from trialwatch.errors import InputError

_NO_TRIALS = "There are no trials. Add one with `trialwatch trial add`."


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
    from trialwatch.cli import monitoring_output
    from trialwatch.scheduling.rounds import run_round

    with open_installation() as installation:
        trials = installation.trial_ids() if trial is None else [trial]
        rounds = [
            run_round(installation, each, retry=retry) for each in progress(trials, "Running")
        ]
    if json:
        emit({"trials": rounds})
    elif not rounds:
        say(_NO_TRIALS)
    for each in rounds:
        if not json:
            monitoring_output.round_result(each)
        monitoring_output.undelivered(each)
        for failure in each.failures:
            complain(f"{each.trial}: {failure}")
    if any(each.failures for each in rounds):
        raise typer.Exit(1)


def status(trial: Trial, closed: Closed = False, json: Json = False) -> None:
    """Show a trial's progress and the date of each look."""
    from trialwatch.cli import monitoring_output
    from trialwatch.operations.status import closed_status, open_status, pause_reason

    with open_installation() as installation:
        view = closed_status(installation, trial) if closed else open_status(installation, trial)
        paused = pause_reason(installation, trial)
    if paused and not json:
        say(paused, "yellow")
    if json:
        emit(view)
    else:
        monitoring_output.status(view)


def report(
    trial: Trial,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it (.html or .pdf).")],
    closed: Closed = False,
    json: Json = False,
) -> None:
    """Write the open report, or the closed one."""
    from trialwatch.operations import reporting

    formats: dict[str, reporting.Format] = {".html": "html", ".htm": "html", ".pdf": "pdf"}
    if out.suffix.lower() not in formats or out.is_dir():
        raise InputError(f"{out}: --out must name a file that ends in .html or .pdf.")
    with open_installation() as installation:
        content = reporting.current(installation, trial, formats[out.suffix.lower()], closed=closed)
    write_file(out, content, private=closed)
    message = f"Wrote the {'closed' if closed else 'open'} report to {out}"
    tell({"trial": trial, "closed": closed, "path": out}, message, json)


def list_trials(json: Json = False) -> None:
    """List the trials, each with its latest extract and what needs attention."""
    from trialwatch.operations.status import listing

    with open_installation() as installation:
        trials = [listing(installation, trial) for trial in installation.trial_ids()]
    if not trials and not json:
        say(_NO_TRIALS)
        return
    tabulate(
        trials,
        ["Trial", "Data as of", "Looks done", "Title"],
        lambda each: [
            each.trial,
            each.as_of,
            f"{each.looks_done} of {each.looks}",
            each.title or "",
        ],
        json,
    )
    if json:
        return
    for each in trials:
        for text in each.attention:
            say(f"{each.trial}: {text}", "yellow")
