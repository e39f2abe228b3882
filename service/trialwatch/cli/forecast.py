"""The commands that forecast: `forecast`, `what-if` and `backtest`."""

from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.output_files import picture_format, write_file
from trialwatch.cli.parameters import (
    AsOf,
    FeedFiles,
    Json,
    Trial,
    day_option,
    open_installation,
    read_file,
)
from trialwatch.cli.reading_options import with_reading_options
from trialwatch.cli.terminal import emit, say, show, warn
from trialwatch.errors import InputError

if TYPE_CHECKING:
    from trialwatch.feeds import Feed
    from trialwatch.protocol.feed import ReadingOptions

_STALE_DAYS = 90
_WHAT_IF_PANEL = "What if"

MaxFollowUp = Annotated[
    int | None, typer.Option(min=1, metavar="DAYS", help="The cap on each subject's follow-up.")
]
HypothesisName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Whose events to count, if there are several.")
]
Speed = Annotated[
    float,
    typer.Option(
        metavar="X", help="Enroll at X times the recent pace.", rich_help_panel=_WHAT_IF_PANEL
    ),
]
ResumesOn = Annotated[date | None, day_option("Enrollment is paused until then.", _WHAT_IF_PANEL)]
Deadline = Annotated[
    date | None, day_option("Give the chance of the target by then.", _WHAT_IF_PANEL)
]
Probability = Annotated[
    float | None,
    typer.Option(
        metavar="P",
        help="Find the subjects that reach the target by that date with this chance.",
        rich_help_panel=_WHAT_IF_PANEL,
    ),
]


@with_reading_options
def forecast(
    files: FeedFiles,
    events: Annotated[
        list[int], typer.Option(min=1, metavar="N", help="A target. Repeat for several.")
    ],
    as_of: AsOf = None,
    max_subjects: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The planned size.", show_default="no more enroll"),
    ] = None,
    max_follow_up_days: MaxFollowUp = None,
    found_at_visits: Annotated[
        bool, typer.Option("--found-at-visits", help="Events come to light only at visits.")
    ] = False,
    recurrent: Annotated[
        bool, typer.Option("--recurrent", help="Count every event of a file with a row for each.")
    ] = False,
    sites: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The planned number of sites.")
    ] = None,
    speed: Speed = 1.0,
    resumes_on: ResumesOn = None,
    by: Deadline = None,
    probability: Probability = None,
    models: Annotated[
        bool, typer.Option("--models", help="Show each model's dates, and the events' sources.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fan (.png, .svg or .pdf).")
    ] = None,
    json: Json = False,
    *,
    reading: "ReadingOptions",
) -> None:
    """Forecast the day of the Nth event from a blinded extract alone.

    What the file dates after --as-of is left out, so a forecast can be tried on the past.
    """
    from trialstats.forecast import Enrollment, forecast_events, forecast_recurrent_events
    from trialwatch.cli import monitoring_output
    from trialwatch.endpoints.forecast_notes import explained
    from trialwatch.endpoints.recurrent.counting import with_the_dead_gone
    from trialwatch.feeds import to_frame
    from trialwatch.feeds.listed_events import events_frame
    from trialwatch.protocol.text import validated

    format_ = picture_format(plot) if plot else None
    if probability is not None and by is None:
        raise InputError("--probability needs --by, the date to reach the target by.")
    enrollment = validated(Enrollment, {"speed": speed, "resumes_on": resumes_on, "sites": sites})
    feed, day = _read_extract(files, as_of, reading, recurs=recurrent)
    if not as_of and feed.last_day and (day - feed.last_day).days > _STALE_DAYS:
        warn([f"The file ends on {feed.last_day}, but it is read as of today. Check --as-of."])
    subjects = to_frame(feed.records)
    forecast_of_file = partial(forecast_events, subjects)
    if recurrent:
        tables = (with_the_dead_gone(subjects), events_frame(subjects))
        forecast_of_file = partial(forecast_recurrent_events, *tables)
    result = forecast_of_file(
        day,
        events,
        max_subjects,
        max_follow_up_days,
        found_at_visits=found_at_visits,
        enrollment=enrollment,
        deadline=by,
        probability=probability,
    )
    view = explained(result, max_subjects, speed)
    if plot and format_:
        from trialwatch.reports.standalone_forecast import fan

        write_file(plot, fan(feed.records, max_follow_up_days, view, format_), private=False)
    if json:
        emit(view)
    else:
        monitoring_output.forecast(view, by, models=models)


def what_if(
    trial: Trial,
    subjects: Annotated[
        int | None,
        typer.Option(metavar="N", help="Enroll this many in all.", rich_help_panel=_WHAT_IF_PANEL),
    ] = None,
    events: Annotated[
        int | None,
        typer.Option(metavar="N", help="Another target.", rich_help_panel=_WHAT_IF_PANEL),
    ] = None,
    hypothesis: HypothesisName = None,
    speed: Speed = 1.0,
    resumes_on: ResumesOn = None,
    by: Deadline = None,
    probability: Probability = None,
    json: Json = False,
) -> None:
    """Forecast a trial's last look under other assumptions. Nothing is stored."""
    from trialwatch.cli import monitoring_output
    from trialwatch.operations import forecasting
    from trialwatch.protocol.text import validated
    from trialwatch.views.forecast import WhatIfChanges

    options = {
        "subjects": subjects,
        "events": events,
        "hypothesis": hypothesis,
        "speed": speed,
        "resumes_on": resumes_on,
        "by": by,
        "probability": probability,
    }
    changes = validated(WhatIfChanges, options)
    with open_installation() as installation:
        answer = forecasting.what_if(installation, trial, changes)
    if json:
        emit(answer)
    else:
        monitoring_output.what_if(answer)


@with_reading_options
def backtest(
    source: Annotated[
        str, typer.Argument(metavar="FILE_OR_TRIAL", help="A blinded extract, or a trial's id.")
    ],
    as_of: AsOf = None,
    max_subjects: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The planned size.", show_default="the file's"),
    ] = None,
    max_follow_up_days: MaxFollowUp = None,
    hypothesis: HypothesisName = None,
    json: Json = False,
    *,
    reading: "ReadingOptions",
) -> None:
    """Forecast a trial from its own past, and report the error and coverage."""
    from trialstats import forecast
    from trialwatch.feeds import to_frame
    from trialwatch.operations import forecasting
    from trialwatch.reports.backtest import accuracy_sentence, backtest_table
    from trialwatch.settings import Settings

    settings = Settings()
    has_database = settings.database_url or settings.home.exists()
    is_stored_trial = has_database and not Path(source).is_file()
    if is_stored_trial and (as_of or max_subjects or max_follow_up_days):
        raise InputError(f"{source}: is not a file, and a stored trial takes no options.")
    if hypothesis and not is_stored_trial:
        raise InputError("--hypothesis is for a stored trial, whose protocol names them.")
    if is_stored_trial:
        with open_installation() as installation:
            scores = forecasting.backtest(installation, source, hypothesis)
    else:
        feed, day = _read_extract([Path(source)], as_of, reading)
        scores = forecast.backtest(to_frame(feed.records), day, max_subjects, max_follow_up_days)
    if json:
        emit(scores)
        return
    say(accuracy_sentence(scores), "bold")
    say()
    show(backtest_table(scores))
    say()
    say("One trial's forecasts overlap, so they are too few to judge coverage by.", "dim")


def _read_extract(
    files: list[Path], as_of: date | None, reading: "ReadingOptions", *, recurs: bool = False
) -> "tuple[Feed, date]":
    """An extract that belongs to no stored trial, and the day as of which it is read."""
    from trialwatch.feeds import FeedLayout, read_feed

    today = datetime.now().astimezone().date()
    # Only a date that the user chose may cut the file short. A date after today is a mistake.
    latest_allowed = None if as_of else today
    layout = FeedLayout(reading=reading, options=reading, recurs=recurs)
    feed = read_feed([read_file(file) for file in files], layout, latest_allowed)
    warn(feed.remarks.sentences())
    if as_of and feed.last_day and feed.last_day > as_of:
        warn([f"The file runs to {feed.last_day}. What it dates after {as_of} is left out."])
    return feed, as_of or today
