"""A replay in the terminal: some of its forecasts, what each look found, and the alerts."""

import textwrap
from collections.abc import Sequence
from typing import get_args

from trialwatch.cli.terminal import say, show
from trialwatch.protocol.recipients import ClosedType
from trialwatch.reports import expected_dates
from trialwatch.reports.sections.closed import efficacy
from trialwatch.reports.sections.open import early_phase, open_summary
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.closed import ClosedView
from trialwatch.views.replay import PastForecast, ReplayResult
from trialwatch.views.results import ClosedLook
from trialwatch.wording import alpha_level, counted, listed, plural

_FORECASTS_SHOWN = 3  # for each look
_MANY_LOOKS = 5  # with more, each has one forecast shown
_WIDTH = 78


def present(replay: ReplayResult, introduction: str) -> None:
    """Print the whole replay, under the trial's title and an introduction."""
    view = replay.closed
    say(view.title or view.trial, "bold")
    _paragraph(introduction, "dim")
    show(_forecasts_table(replay))
    say(_coverage_sentence(replay.forecasts))
    say()
    if view.done:
        has_graph = bool(view.method.hypotheses)
        show(_rejections_table(view) if has_graph else efficacy.results_table(view))
        say()
    if replay.stopped_at:
        _paragraph(_stop_sentence(view, replay.stopped_at))
    elif not _has_concluded(view):
        _paragraph(f"The data end here. {open_summary.headline(view)}")
    _print_alerts(replay)
    if view.done and not view.open_label:
        say("At every look, the blinded team gets the same notice: look.completed")
        say()


def _has_concluded(view: ClosedView) -> bool:
    """Return whether the last look was taken, or an early-phase rule ended the trial."""
    stage = early_phase.stage_to_show(view)
    return isinstance(view.looks[-1], ClosedLook) or (stage is not None and stage.ends)


def _rejections_table(view: ClosedView) -> Table:
    """Return the hypotheses that each look rejected, and whether a stopping rule was then met."""

    def rejected(look: ClosedLook) -> str:
        names = [each.name for each in look.hypotheses if each.rejected_at == look.number]
        return ", ".join(names) or "none"

    def holding_alpha(look: ClosedLook) -> str:
        testing = [each for each in look.hypotheses if each.status == "testing"]
        return ", ".join(f"{each.name} {alpha_level(each.alpha)}" for each in testing) or "-"

    def rule(look: ClosedLook) -> str:
        lacking = look.stopping_rule.lacking if look.stopping_rule else ()
        return f"needs {listed(lacking)}" if lacking else "met"

    table = TableBuilder(view.done)
    table.numeric("Look", lambda look: str(look.number))
    table.text("Data cutoff", lambda look: str(look.cutoff))
    table.text("Rejected", rejected)
    table.text("Still tested, at alpha", holding_alpha)
    if view.done[-1].stopping_rule:
        table.text("Stopping rule", rule)
    return table.build()


def _stop_sentence(view: ClosedView, number: int) -> str:
    look = next(look for look in view.done if look.number == number)
    why = "no other hypothesis can be rejected"
    if look.stopping_rule:
        why = "the protocol's rule for stopping is met"
    return f"The replay stops after look {number}, where {why}."


def _print_alerts(replay: ReplayResult) -> None:
    """Print the alerts that carry results: the first whole, and the others in a line each.

    The last of an early-phase trial is printed whole too.
    """
    method = replay.closed.method
    alerts = [alert for alert in replay.alerts if alert.notice.type in get_args(ClosedType)]
    for number, alert in enumerate(alerts, start=1):
        notice = alert.notice
        if number == 1 or (method.by_rule and number == len(alerts)):
            audience = "the committee" if alert.closed else "everyone"
            say(f"Alert to {audience} on {alert.raised_on}: {notice.type}", "bold red")
            _paragraph(notice.text, indent="  ")
        else:
            topic = notice.topic.lower().removeprefix("for ")
            line = f"Then on {alert.raised_on}, for {topic}: {notice.type}"
            if notice.data.get("hypothesis"):
                line += f" ({notice.data['hypothesis']})"
            elif method.is_multi_arm and notice.data.get("arm"):
                line += f" ({notice.data['arm']})"
            say(line)


def _coverage_sentence(forecasts: Sequence[PastForecast]) -> str:
    held = [forecast.held for forecast in forecasts if forecast.held is not None]
    if not held:
        return "No forecast could be held against a true date."
    return (
        f"Of all {counted(len(held), 'forecast')} of the next look, "
        f"{sum(held)} held the true date in the 90% interval."
    )


def _forecasts_table(replay: ReplayResult) -> Table:
    looks = replay.closed.looks
    for_each_look = 1 if len(looks) > _MANY_LOOKS else _FORECASTS_SHOWN
    shown: list[PastForecast] = []
    for look in looks:
        of_look = [forecast for forecast in replay.forecasts if forecast.look == look.number]
        shown += _evenly_spaced(of_look, for_each_look)

    table = TableBuilder(shown)
    table.text("Forecast on", lambda forecast: str(forecast.as_of))
    table.numeric(plural(replay.open.unit), lambda forecast: f"{forecast.events:,}")
    table.numeric("Look", lambda forecast: str(forecast.look))
    table.text("Expected", expected_dates.median_cell)
    table.text("90% interval", expected_dates.interval_cell)
    table.text("Came true", lambda forecast: str(forecast.came_true or "not reached"))
    return table.build()


def _evenly_spaced(forecasts: Sequence[PastForecast], count: int) -> list[PastForecast]:
    """Return the first forecast and others at even steps, whether or not they fared well."""
    chosen = {len(forecasts) * step // count for step in range(count)}
    return [forecast for index, forecast in enumerate(forecasts) if index in chosen]


def _paragraph(text: str, style: str = "", indent: str = "") -> None:
    if text:
        say(textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent), style)
    say()
