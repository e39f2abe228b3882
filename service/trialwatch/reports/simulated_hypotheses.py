"""A simulation of several hypotheses: each one's power, in all and at each analysis."""

from collections.abc import Sequence

from trialwatch.reports.simulated_figures import mean_with_error, share_with_error
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.simulation import SimulatedHypothesis, SimulatedHypothesisLook, Simulation


def headline(view: Simulation) -> str:
    """Return the share of trials that reject any hypothesis, and that meet the stopping rule."""
    trend = f" with a trend of {view.trend:g}" if view.trend else ""
    power = share_with_error(view.power, view.power_standard_error)
    sentence = f"Of {view.trials:,} trials{trend}, {power} reject at least one hypothesis"
    if view.stopping_rule_met is None:
        return f"{sentence}."
    met = share_with_error(view.stopping_rule_met, view.stopping_rule_met_standard_error)
    return f"{sentence}, and {met} reject {' and '.join(view.stop_needs)}."


def power_table(hypotheses: Sequence[SimulatedHypothesis]) -> Table:
    table = TableBuilder(hypotheses)
    table.text("Hypothesis", lambda each: each.name)
    table.text("Truth", _truth)
    table.numeric("Rejected", lambda each: share_with_error(each.power, each.power_standard_error))
    if any(each.power != each.power_without_stopping for each in hypotheses):
        table.numeric(
            "If never stopped",
            lambda each: share_with_error(
                each.power_without_stopping, each.power_without_stopping_standard_error
            ),
        )
    if any(each.futility for each in hypotheses):
        table.numeric(
            "Crosses for futility",
            lambda each: share_with_error(each.futility, each.futility_standard_error),
        )
    if any(each.harm for each in hypotheses):
        table.numeric(
            "Crosses for harm", lambda each: share_with_error(each.harm, each.harm_standard_error)
        )
    return table.build()


def by_analysis_table(hypotheses: Sequence[SimulatedHypothesis]) -> Table:
    """Return each hypothesis's count at each analysis, and how often it is rejected there."""
    rows: list[tuple[str, SimulatedHypothesisLook]] = [
        (each.name, look) for each in hypotheses for look in each.looks if look.events is not None
    ]
    units = sorted({f"{each.unit}s" for each in hypotheses})
    table = TableBuilder(rows)
    table.text("Hypothesis", lambda row: row[0])
    table.numeric("Analysis", lambda row: str(row[1].number))
    table.numeric(
        " or ".join(units).capitalize(),
        lambda row: mean_with_error(row[1].events, row[1].events_standard_error),
    )
    table.numeric(
        "Rejected there",
        lambda row: share_with_error(row[1].rejected, row[1].rejected_standard_error),
    )
    return table.build()


def _truth(hypothesis: SimulatedHypothesis) -> str:
    stated = f"{hypothesis.measure} {hypothesis.effect:.4g}"
    return f"{stated} (null)" if hypothesis.true_null else stated
