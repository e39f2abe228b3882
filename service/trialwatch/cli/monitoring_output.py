"""A trial's status, forecasts and the outcome of a round, in the terminal."""

from datetime import date

from trialwatch.cli.blocks import print_blocks
from trialwatch.cli.terminal import say, warn
from trialwatch.reports import expected_dates, standalone_forecast
from trialwatch.reports.deliveries import not_arrived
from trialwatch.reports.sections import registry
from trialwatch.reports.sections.open import open_summary
from trialwatch.reports.what_if import what_if_blocks
from trialwatch.scheduling.rounds import RoundResult
from trialwatch.views.closed import ClosedView
from trialwatch.views.forecast import Forecast, WhatIf
from trialwatch.views.open import OpenView
from trialwatch.wording import counted, long_date

_NEXT_STEP = {
    "pending": "A later run will try again.",
    "failed": "Once that is mended, use `trialwatch run --retry`.",
}


def status(view: OpenView | ClosedView) -> None:
    """Print the trial's name and counts, and then the short form of its report."""
    if isinstance(view, ClosedView):
        say("CLOSED. Unblinded and confidential.", "bold red")
    say(f"{view.trial}: {view.title}" if view.title else view.trial, "bold")
    if view.as_of:
        say(f"As of {long_date(view.as_of)}: {open_summary.counts_phrase(view)}.")
    say()
    print_blocks(registry.status_blocks(view))


def forecast(view: Forecast, by: date | None, *, models: bool) -> None:
    """Print a forecast that was made from a file. With `models`, also what it rests on."""
    counts = f"{view.randomized:,} randomized, {counted(view.events, 'event')}"
    say(f"As of {long_date(view.as_of)}: {counts}.")
    for target in view.targets:
        say(expected_dates.expected_sentence(f"Event {target.events:,}", target), "bold")
    say()
    print_blocks(standalone_forecast.detail_blocks(view, by, with_models=models))


def what_if(answer: WhatIf) -> None:
    print_blocks(what_if_blocks(answer))


def round_result(result: RoundResult) -> None:
    """Print what a round did, a line for each thing, under the trial's id."""
    lines = [
        f"Look {look.number} is done: {counted(look.events, look.unit)} by {look.cutoff}."
        for look in result.taken
    ]
    if result.waiting:
        awaited = open_summary.awaited(result.waiting)
        lines.append(f"Look {result.waiting.number} is due, and waits for {awaited}.")
    if result.paused:
        lines.append(result.paused)
    if not lines and not result.failures:
        lines.append(f"No look is due as of {result.as_of}." if result.as_of else "No feed yet.")
    if result.night:
        lines.append(f"The work of the night of {result.night} is done.")
    delivered = sum(delivery.state == "delivered" for delivery in result.deliveries)
    if delivered:
        lines.append(f"Deliveries of alerts completed: {delivered}.")
    for line in (*result.collected, *lines):
        say(f"{result.trial}: {line}")


def undelivered(result: RoundResult) -> None:
    """Warn of each alert that a round could not deliver, and say what happens next."""
    warn(
        f"{result.trial}: {not_arrived(delivery)} {_NEXT_STEP[delivery.state]}"
        for delivery in result.deliveries
        if delivery.state in _NEXT_STEP
    )
