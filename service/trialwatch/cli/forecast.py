"""The `forecast` command."""

from datetime import datetime
from typing import Annotated

import typer

from trialwatch.cli.parameters import AsOf, DateOrder, FeedFile, Json, read
from trialwatch.cli.terminal import emit, say, show, warn

_STALE_DAYS = 90


def forecast(
    file: FeedFile,
    events: Annotated[
        list[int], typer.Option(min=1, metavar="N", help="A target. Repeat for several.")
    ],
    as_of: AsOf = None,
    max_subjects: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The planned size.", show_default="no more enroll"),
    ] = None,
    max_follow_up_days: Annotated[
        int | None, typer.Option(min=1, metavar="DAYS", help="The cap on each subject's follow-up.")
    ] = None,
    found_at_visits: Annotated[
        bool, typer.Option("--found-at-visits", help="Events come to light only at visits.")
    ] = False,
    date_order: DateOrder = None,
    json: Json = False,
) -> None:
    """Forecast the day of the Nth event from a blinded extract alone.

    What the file dates after --as-of is left out, so a forecast can be tried on the past.
    """
    from trialstats.forecast import forecast_events
    from trialwatch.endpoints.survival import explained
    from trialwatch.feeds import Layout, read_feed, to_frame
    from trialwatch.views import grids, phrases

    today = datetime.now().astimezone().date()
    # Only a date that the user chose may cut the file short. A date after today is a mistake.
    feed = read_feed(*read(file), Layout(date_order=date_order), None if as_of else today)
    warn(feed.warnings)
    if (last := feed.last_day) and as_of and last > as_of:
        warn([f"The file runs to {last}. What it dates after {as_of} is left out."])
    if last and not as_of and (today - last).days > _STALE_DAYS:
        warn([f"The file's last date is {last}, but it is read as of today. Check --as-of."])
    result = forecast_events(
        to_frame(feed.records),
        as_of or today,
        events,
        max_subjects,
        max_follow_up_days,
        found_at_visits=found_at_visits,
    )
    view = explained(result, max_subjects)
    if json:
        emit(view)
        return
    counts = f"{view.randomized:,} randomized, {phrases.counted(view.events, 'event')}"
    say(f"As of {phrases.long_date(view.as_of)}: {counts}.")
    for target in view.targets:
        say(phrases.outlook(f"Event {target.events:,}", target), "bold")
    say()
    show(grids.targets(view))
    if view.assumptions:
        say()
        say(" ".join(view.assumptions), "dim")
