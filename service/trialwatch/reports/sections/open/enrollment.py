"""Enrollment: the subjects randomized over time against the plan, and at each site."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING

from trialstats.forecast.results import Dates
from trialwatch.reports import expected_dates
from trialwatch.reports.calendar_charts import (
    NEVER,
    as_days,
    draw_expected_date,
    draw_history,
    draw_target,
)
from trialwatch.reports.canvas import BLUE, INK, calendar_axes, chart, legend_above
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.forecast import ForecastDetails
from trialwatch.views.open import PlannedProgress, RunningTotal, SiteCounts, TrialView
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, long_date, paragraph, plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SITES_SHOWN = 15  # the largest


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    if not view.randomized:
        return
    assert view.as_of
    yield Text("heading", "Enrollment")
    yield Text("paragraph", paragraph(_against_plan_sentence(view), last_subject_sentence(view)))
    svg = enrollment(view.enrollment_history, view.as_of, view.planned, view.last_subject)
    yield Chart(svg, "Subjects randomized over time, against the plan")
    if view.sites:
        yield sites_table(_with_small_sites_merged(view.sites), view.unit)


def _against_plan_sentence(view: TrialView) -> str:
    plan = view.planned
    latest = view.currency.last_randomized_on
    closed_on = plan.enrollment_closes_on
    if closed_on and view.as_of and closed_on <= view.as_of:
        subjects = counted(view.randomized, "subject")
        return f"Enrollment ended on {long_date(closed_on)}, with {subjects}."
    if plan.subjects and latest and view.randomized >= plan.subjects:
        sentence = f"Enrollment is complete; the last subject came on {long_date(latest)}."
        if plan.enrollment_ends_on:
            sentence += f" The plan was to finish by {long_date(plan.enrollment_ends_on)}."
        return sentence
    sites = f" at {counted(len(view.sites), 'site')}" if view.sites else ""
    so_far = f"{counted(view.randomized, 'subject')} randomized{sites}"
    if plan.subjects_by_now is None:
        return f"{so_far}."
    return f"{so_far}; at an even pace the plan called for {plan.subjects_by_now:,} by now."


def last_subject_sentence(forecast: ForecastDetails) -> str:
    """Return when the last subject is expected, or "" if that is not forecast."""
    dates = forecast.last_subject
    if dates is None:
        return ""
    if dates.median is None:
        return "The last subject may never be randomized."
    if dates.low == dates.high:
        return f"The last subject is expected by {long_date(dates.median)}."
    return f"The last subject is expected {expected_dates.around(dates)}"


def sites_table(sites: Sequence[SiteCounts], unit: str) -> Table:
    """Return each site's counts, all arms together."""
    table = TableBuilder(sites)
    table.text("Site", lambda site: site.site or "(none)")
    table.numeric("Randomized", lambda site: str(site.randomized))
    table.numeric(plural(unit), lambda site: str(site.events))
    table.numeric("Dropouts", lambda site: str(site.dropouts))
    table.text("Last randomized", lambda site: str(site.last_randomized_on))
    return table.build()


def _with_small_sites_merged(sites: Sequence[SiteCounts]) -> Sequence[SiteCounts]:
    """Return the largest sites, and the others as one. `sites` has the largest first."""
    small = sites[_SITES_SHOWN:]
    if not small:
        return sites
    others = SiteCounts(
        site=f"{len(small):,} other sites",
        randomized=sum(site.randomized for site in small),
        events=sum(site.events for site in small),
        dropouts=sum(site.dropouts for site in small),
        last_randomized_on=max(site.last_randomized_on for site in small),
    )
    return [*sites[:_SITES_SHOWN], others]


@chart(height=2.6)
def enrollment(
    axes: "Axes", history: RunningTotal, as_of: date, plan: PlannedProgress, last: Dates | None
) -> None:
    """Draw the subjects so far, the plan, and the forecast up to the `last` subject."""
    draw_history(axes, history, (history.days[0], as_of), "Randomized")
    if plan.subjects:
        draw_target(axes, plan.subjects, f"Planned: {plan.subjects:,}")
        if plan.enrollment_starts_on and plan.enrollment_ends_on:
            ends = as_days(plan.enrollment_starts_on, plan.enrollment_ends_on)
            axes.plot(ends, [0, plan.subjects], color=BLUE, linestyle="--", label="Plan")
        if last and last.median and not plan.enrollment_closes_on:
            ends = as_days(as_of, last.median)
            axes.plot(ends, [history.totals[-1], plan.subjects], ":", color=INK, label="Forecast")
            furthest = min(last.high or NEVER, last.median + (last.median - as_of))
            axes.plot(as_days(furthest), plan.subjects)  # to make room for the interval
            draw_expected_date(axes, plan.subjects, last, INK)
    calendar_axes(axes, "Subjects")
    legend_above(axes)
