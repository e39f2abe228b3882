"""A replay in the terminal: for each look, some of its forecasts and then what it found."""

import textwrap
from collections.abc import Sequence

from trialwatch.cli.terminal import say, show
from trialwatch.views import phrases, verdicts
from trialwatch.views.closed import ClosedLook
from trialwatch.views.grids import Grid
from trialwatch.views.timeline import PastForecast, Timeline

_FORECASTS_SHOWN = 3  # for each look


def present(past: Timeline, introduction: str) -> None:
    end = past.closed
    say(end.title or end.trial, "bold")
    _paragraph(introduction, "dim")
    show(_forecasts(past))
    judged = [each.held for each in past.forecasts if each.held is not None]
    say(
        f"Of all {phrases.counted(len(judged), 'forecast')} of the next look, "
        f"{sum(judged)} held the true date in the 90% interval."
        if judged
        else "No forecast could be held against a true date."
    )
    say()
    if end.done:
        show(verdicts.results(end))
        say()
    if not isinstance(end.looks[-1], ClosedLook):
        _paragraph(f"The data end here. {phrases.headline(end, end.looks)}")
    closed = [alert for alert in past.alerts if alert.closed]
    for alert in closed[:1]:
        say(f"Alert to the committee on {alert.raised_on}: {alert.notice.type}", "bold red")
        _paragraph(alert.notice.text, indent="  ")
    for alert in closed[1:]:
        say(f"Then on {alert.raised_on}, for {alert.notice.topic.lower()}: {alert.notice.type}")
    if end.done:
        say("At every look, the blinded team gets the same notice: look.completed")
        say()


def _forecasts(past: Timeline) -> Grid:
    rows = [
        [
            str(each.as_of),
            f"{each.events:,}",
            str(each.look),
            phrases.expected(each),
            phrases.interval(each),
            str(each.came_true or "not reached"),
        ]
        for look in past.closed.looks
        for each in _spread([each for each in past.forecasts if each.look == look.number])
    ]
    return Grid(
        [
            "Forecast on",
            f">{phrases.plural(past.open.unit)}",
            ">Look",
            "Expected",
            "90% interval",
            "Came true",
        ],
        rows,
    )


def _spread(forecasts: Sequence[PastForecast]) -> Sequence[PastForecast]:
    """The first forecast and others at even steps, chosen without regard to how they fared."""
    steps = {len(forecasts) * k // _FORECASTS_SHOWN for k in range(_FORECASTS_SHOWN)}
    return [each for k, each in enumerate(forecasts) if k in steps]


def _paragraph(text: str, style: str = "", indent: str = "") -> None:
    if text:
        say(textwrap.fill(text, 78, initial_indent=indent, subsequent_indent=indent), style)
    say()
