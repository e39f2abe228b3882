"""What the forecast rests on: where the events will come from, and the models that it pools."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from trialstats.forecast.results import ModelComparison
from trialwatch.reports.canvas import (
    BLUE,
    GRAY,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    chart,
    legend_above,
    percent_ticks,
)
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.forecast import DateForecast
from trialwatch.views.looks import UpcomingLook
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TARGETS_DATED = 3  # the last
_COLORS = (GRAY, BLUE, GREEN, ORANGE, PURPLE, VERMILION)
_DASHES = (":", "-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)))


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    if not (view.randomized and view.events and view.models and view.models.targets):
        return
    upcoming = [look for look in view.looks if isinstance(look, UpcomingLook)]
    yield Text("heading", "What the forecast rests on")
    if view.first_endpoint:
        lead = f"Each endpoint has models of its own. These are those of {view.first_endpoint}."
        yield Text("paragraph", lead)
    if not view.analysis_sets:
        lead = "Where the events are expected to come from, by each target's date:"
        yield Text("paragraph", lead)
        yield sources_table((look.target, look.forecast) for look in upcoming if look.target)
    yield Chart(models(view.models), "Each model against the Kaplan-Meier curve")
    yield models_table(view.models)
    yield Text(
        "note",
        "The forecast pools these models. A weight comes from a prior and from the fit, in which a "
        "lower AIC is better. A model's own date is when its expected events reach the target.",
    )
    if view.competing_events:
        yield Text(
            "note",
            "These curves take competing events as censored, so they are not the chance of "
            "staying event-free. The forecast allows for competing events at their rate so far.",
        )


def sources_table(targets: Iterable[tuple[int, DateForecast]]) -> Table:
    """Return who is expected to have the events: by each target's median date, or else ever."""
    rows = []
    for target, forecast in targets:
        sources = forecast.sources
        if sources:
            to_come = (sources.at_risk, sources.in_run_in, sources.to_enroll)
            cells = [f"{events:,.1f}" for events in to_come]
            rows.append([f"{target:,}", f"{sources.observed:,}", *cells])
    titles = ["Target", "Observed", "At risk", "In run-in", "Still to enroll"]
    return Table([numeric(title) for title in titles], rows)


def models_table(compared: ModelComparison) -> Table:
    """Return each model's fit, its weight, and its own dates for the last few targets."""
    best_aic = min(model.aic for model in compared.models)
    rows = []
    for model in compared.models:
        dates = [str(day or "never") for day in model.dates[-_TARGETS_DATED:]]
        rows.append([model.name, f"{model.aic - best_aic:,.1f}", percent(model.weight), *dates])
    targets = [f"Event {target:,}" for target in compared.targets[-_TARGETS_DATED:]]
    return Table(["Model", numeric("AIC over best"), numeric("Weight"), *targets], rows)


@chart(height=3.3)
def models(axes: "Axes", compared: ModelComparison) -> None:
    """Draw each model's curve against the Kaplan-Meier one, and on past the end of the data."""
    days = compared.days
    observed = compared.kaplan_meier
    axes.step(days[: len(observed)], observed, where="post", color=INK, lw=2, label="Kaplan-Meier")
    for model, color, dashes in zip(compared.models, _COLORS, _DASHES, strict=False):
        axes.plot(days, model.event_free, color=color, linestyle=dashes, lw=1.1, label=model.name)
    axes.margins(x=0)
    percent_ticks(axes.yaxis)
    axes.set_xlabel("Days on study")
    axes.set_ylabel("Event-free, all arms together")
    legend_above(axes)
