"""A design's simulated operating characteristics, as a sentence and tables.

Each figure has its Monte Carlo standard error in brackets. One that no trial had is left out.
"""

from trialwatch.reports import simulated_hypotheses
from trialwatch.reports.simulated_figures import mean_with_error, share_with_error
from trialwatch.reports.tables import Table, TableBuilder, numeric
from trialwatch.views.simulation import SimulatedHypothesisLook, Simulation
from trialwatch.wording import UNADJUSTED_ARMS, plural, with_article

UNADJUSTED_NOTE = f"{UNADJUSTED_ARMS} The type I error here is that chance."


def headline(view: Simulation) -> str:
    """Return the share of trials that cross for efficacy, or whatever else the design is for."""
    if _has_named_hypotheses(view):
        return simulated_hypotheses.headline(view)
    effects = [f"{arm.effect:g}" for arm in view.arms if arm.effect is not None]
    trend = f", with a trend of {view.trend:g}" if view.trend else ""
    lead = (
        f"Of {view.trials:,} trials at {with_article(view.measure)} of {', '.join(effects)}{trend}"
    )
    if view.measure != "rate" or view.power or any(look.futility for look in view.looks):
        power = share_with_error(view.power, view.power_standard_error)
        return f"{lead}, {power} cross an efficacy bound."
    if len(view.arms) == 1:
        harm = sum(look.harm for look in view.looks)
        return f"{lead}, {harm:.2%} cross a boundary."
    best = max(view.arms, key=lambda arm: arm.selected or 0)
    if not best.selected:
        return f"{lead}, none chooses an arm."
    selected = share_with_error(best.selected, best.selected_standard_error)
    return f"{lead}, {selected} end on {best.arm}."


def tables(view: Simulation) -> list[Table]:
    """Return the tables of the whole trial, of its looks and of its arms. One may have no rows."""
    if _has_named_hypotheses(view):
        return [
            simulated_hypotheses.power_table(view.hypotheses),
            _overall_table(view),
            _looks_table(view),
            simulated_hypotheses.by_analysis_table(view.hypotheses),
        ]
    return [_overall_table(view), _looks_table(view), _arms_table(view)]


def footnote(view: Simulation) -> str:
    """Return how to read the figures, and what the simulated committee does."""
    obeyed = [] if view.hypotheses else ["Every bound and all advice are obeyed."]
    return " ".join(["In brackets are Monte Carlo standard errors.", *obeyed, *view.assumptions])


def _has_named_hypotheses(view: Simulation) -> bool:
    """Return whether the protocol has [hypotheses], and not just one for each arm."""
    return bool(view.hypotheses) and all(arm.effect is None for arm in view.arms)


def _overall_table(view: Simulation) -> Table:
    """Return the figures of the trial as a whole."""
    rows = []
    if view.type_one_error is not None:
        error_rate = share_with_error(view.type_one_error, view.type_one_error_standard_error)
        name = "Family-wise error" if _has_named_hypotheses(view) else "Type I error"
        rows.append([name, error_rate])
    if not _has_named_hypotheses(view):  # each has a count of its own
        events = mean_with_error(view.expected_events, view.expected_events_standard_error)
        rows.append([plural(view.unit), events])
    subjects = mean_with_error(view.expected_subjects, view.expected_subjects_standard_error)
    rows.append(["Subjects", subjects])
    if view.expected_days:
        days = mean_with_error(view.expected_days, view.expected_days_standard_error)
        rows.append(["Days to the last look taken", days])
    if view.resized:
        rows.append(["Trials resized", share_with_error(view.resized, view.resized_standard_error)])
    if view.short_of_target:
        short = share_with_error(view.short_of_target, view.short_of_target_standard_error)
        rows.append(["Trials that end short of a target", short])
    if view.bias_of_best and len(view.arms) > 2:
        bias = _bias(view.bias_of_best, view.bias_of_best_standard_error)
        rows.append([f"{_bias_title(view)}, of the best arm", bias])
    return Table(["", numeric("Mean")], rows)


def _looks_table(view: Simulation) -> Table:
    """Return how many trials end at each look, and when. It has no rows if there is neither."""
    looks = view.looks
    has_figures = any(look.efficacy or look.futility or look.harm or look.day for look in looks)
    table = TableBuilder(looks if has_figures else ())
    table.numeric("Look", lambda look: str(look.number))
    if not view.hypotheses:
        table.numeric(plural(view.unit), lambda look: f"{look.target:,}")
    else:
        table.numeric("Taken", lambda look: share_with_error(look.taken, look.taken_standard_error))
    if view.hypotheses and not _has_named_hypotheses(view) and len(view.arms) == 2:
        counts = {each.number: each for each in view.hypotheses[0].looks}
        table.numeric(plural(view.unit), lambda look: _count(counts[look.number]))
    if any(look.efficacy for look in looks):
        table.numeric(
            "Ends for efficacy",
            lambda look: share_with_error(look.efficacy, look.efficacy_standard_error),
        )
    if any(look.futility for look in looks):
        table.numeric(
            "Ends for futility",
            lambda look: share_with_error(look.futility, look.futility_standard_error),
        )
    if any(look.harm for look in looks):
        table.numeric(
            "Ends for harm", lambda look: share_with_error(look.harm, look.harm_standard_error)
        )
    if any(look.day for look in looks):
        table.numeric("Day", lambda look: mean_with_error(look.day, look.day_standard_error))
    if any(look.on for look in looks):
        table.text("Mean date", lambda look: str(look.on or "-"))
    return table.build()


def _count(look: SimulatedHypothesisLook) -> str:
    return mean_with_error(look.events, look.events_standard_error)


def _arms_table(view: Simulation) -> Table:
    """Return each arm's share of the subjects, how often it wins, and its estimate's bias."""
    table = TableBuilder(view.arms)
    table.text("Arm", lambda arm: arm.arm)
    if any(arm.share for arm in view.arms):
        table.numeric(
            "Share of subjects", lambda arm: share_with_error(arm.share, arm.share_standard_error)
        )
    if any(arm.rejected for arm in view.arms):
        table.numeric(
            "Crosses for efficacy",
            lambda arm: share_with_error(arm.rejected, arm.rejected_standard_error),
        )
    if any(arm.selected for arm in view.arms):
        table.numeric(
            "Chosen", lambda arm: share_with_error(arm.selected, arm.selected_standard_error)
        )
    if any(arm.bias for arm in view.arms):
        table.numeric(_bias_title(view), lambda arm: _bias(arm.bias, arm.bias_standard_error))
    return table.build()


def _bias_title(view: Simulation) -> str:
    if view.bias_of:
        return f"Bias of the {view.bias_of}"
    return "Bias of the log" if view.unit == "event" else "Bias"


def _bias(value: float | None, error: float | None) -> str:
    return "-" if value is None else f"{value:.4f} ({error:.4f})"
