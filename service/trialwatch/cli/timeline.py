"""A replay in the terminal: for each look, some of its forecasts and then what it found."""

import textwrap
from collections.abc import Sequence
from typing import get_args

from trialwatch.cli.terminal import say, show
from trialwatch.protocol.recipients import ClosedType
from trialwatch.views import early_results, phrases, verdicts
from trialwatch.views.grids import Grid
from trialwatch.views.replay import PastForecast, ReplayResult
from trialwatch.views.results import ClosedLook
from trialwatch.wording import counted, plural

_FORECASTS_SHOWN = 3  # for each look


def present(past: ReplayResult, introduction: str) -> None:
    end = past.closed
    say(end.title or end.trial, "bold")
    _paragraph(introduction, "dim")
    show(_forecasts(past))
    judged = [each.held for each in past.forecasts if each.held is not None]
    say(
        f"Of all {counted(len(judged), 'forecast')} of the next look, "
        f"{sum(judged)} held the true date in the 90% interval."
        if judged
        else "No forecast could be held against a true date."
    )
    say()
    if end.done:
        show(verdicts.results(end))
        say()
    concluded = (stage := early_results.latest(end.looks, end.standing)) and stage.ends
    if not (isinstance(end.looks[-1], ClosedLook) or concluded):
        _paragraph(f"The data end here. {phrases.headline(end, end.looks)}")
    results = [alert for alert in past.alerts if alert.notice.type in get_args(ClosedType)]
    for k, alert in enumerate(results):
        # The first alert is shown whole, and so is the last of an early-phase trial.
        if k == 0 or (end.method.by_rule and k + 1 == len(results)):
            to = "the committee" if alert.closed else "everyone"
            say(f"Alert to {to} on {alert.raised_on}: {alert.notice.type}", "bold red")
            _paragraph(alert.notice.text, indent="  ")
        else:
            topic = alert.notice.topic.lower().removeprefix("for ")
            arm = alert.notice.data.get("arm") if len(end.method.arms) > 2 else None
            say(
                f"Then on {alert.raised_on}, for {topic}: {alert.notice.type}"
                + f" ({arm})" * bool(arm)
            )
    if end.done and not end.open_label:
        say("At every look, the blinded team gets the same notice: look.completed")
        say()


def _forecasts(past: ReplayResult) -> Grid:
    shown = _FORECASTS_SHOWN if len(past.closed.looks) <= 5 else 1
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
        for each in _spread([each for each in past.forecasts if each.look == look.number], shown)
    ]
    return Grid(
        [
            "Forecast on",
            f">{plural(past.open.unit)}",
            ">Look",
            "Expected",
            "90% interval",
            "Came true",
        ],
        rows,
    )


def _spread(forecasts: Sequence[PastForecast], shown: int) -> Sequence[PastForecast]:
    """The first forecast and others at even steps, chosen without regard to how they fared."""
    steps = {len(forecasts) * k // shown for k in range(shown)}
    return [each for k, each in enumerate(forecasts) if k in steps]


def _paragraph(text: str, style: str = "", indent: str = "") -> None:
    if text:
        say(textwrap.fill(text, 78, initial_indent=indent, subsequent_indent=indent), style)
    say()
