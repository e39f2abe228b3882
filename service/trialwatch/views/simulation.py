"""A design's operating characteristics, each with its Monte Carlo standard error."""

from collections.abc import Mapping, Sequence

from trialwatch.views.base import View
from trialwatch.views.forecast import Unit
from trialwatch.views.grids import Grid
from trialwatch.wording import plural


class SimulatedLook(View):
    """The shares of all trials that end here at each bound, and the mean day of those taken."""

    number: int
    target: int
    efficacy: float
    efficacy_standard_error: float
    futility: float
    futility_standard_error: float
    harm: float
    harm_standard_error: float
    day: float | None = None
    day_standard_error: float | None = None


class SimulatedArm(View):
    """`bias` is that of the naive estimate at the arm's last look; for survival, of its log."""

    arm: str
    effect: float | None = None
    share: float | None = None
    share_standard_error: float | None = None
    rejected: float | None = None
    rejected_standard_error: float | None = None
    selected: float | None = None  # by an early-phase rule
    selected_standard_error: float | None = None
    bias: float | None = None
    bias_standard_error: float | None = None


class Simulation(View):
    """`type_one_error` is the share that reject a true null, and None if no arm has one."""

    trial: str
    trials: int
    seed: int
    trend: float
    unit: Unit
    measure: str
    power: float
    power_standard_error: float
    type_one_error: float | None = None
    type_one_error_standard_error: float | None = None
    expected_events: float
    expected_events_standard_error: float
    expected_subjects: float
    expected_subjects_standard_error: float
    expected_days: float | None = None
    expected_days_standard_error: float | None = None
    resized: float = 0
    resized_standard_error: float = 0
    short_of_target: float = 0
    short_of_target_standard_error: float = 0
    bias_of_best: float | None = None
    bias_of_best_standard_error: float | None = None
    looks: tuple[SimulatedLook, ...]
    arms: tuple[SimulatedArm, ...]


def answer(view: Simulation) -> str:
    effects = [f"{arm.effect:g}" for arm in view.arms if arm.effect is not None]
    trend = f", with a trend of {view.trend:g}" if view.trend else ""
    lead = f"Of {view.trials:,} trials at a {view.measure} of {', '.join(effects)}{trend}"
    best, harm = max(view.arms, key=lambda arm: arm.selected or 0), sum(k.harm for k in view.looks)
    if view.measure != "rate" or view.power or any(look.futility for look in view.looks):
        return f"{lead}, {_cell(view, 'power', '.2%')} cross an efficacy bound."
    if len(view.arms) == 1:
        return f"{lead}, {harm:.2%} cross a boundary."
    if not best.selected:
        return f"{lead}, none chooses an arm."
    return f"{lead}, {_cell(best, 'selected', '.2%')} end on {best.arm}."


def whole(view: Simulation) -> Grid:
    figures = [
        ("Type I error", "type_one_error", ".2%", view.type_one_error is not None),
        (plural(view.unit), "expected_events", ",.1f", True),
        ("Subjects", "expected_subjects", ",.1f", True),
        ("Days to the last look taken", "expected_days", ",.1f", view.expected_days),
        ("Trials resized", "resized", ".2%", view.resized),
        ("Trials that end short of a target", "short_of_target", ".2%", view.short_of_target),
        (
            f"{_bias(view)}, of the best arm",
            "bias_of_best",
            ".4f",
            view.bias_of_best and view.arms[2:],
        ),
    ]
    rows = [[name, _cell(view, key, form)] for name, key, form, shown in figures if shown]
    return Grid(["", ">Mean"], rows)


def looks(view: Simulation) -> Grid:
    columns = {bound: (f">Ends for {bound}", ".2%") for bound in ("efficacy", "futility", "harm")}
    headings, cells = _columns(view.looks, columns | {"day": (">Day", ",.1f")})
    rows = [
        [str(k.number), f"{k.target:,}", *row] for k, row in zip(view.looks, cells, strict=True)
    ]
    return Grid([">Look", f">{plural(view.unit)}", *headings], rows if headings else [])


def arms(view: Simulation) -> Grid:
    columns = {
        "share": (">Share of subjects", ".2%"),
        "rejected": (">Crosses for efficacy", ".2%"),
        "selected": (">Chosen", ".2%"),
        "bias": (f">{_bias(view)}", ".4f"),
    }
    headings, cells = _columns(view.arms, columns)
    return Grid(
        ["Arm", *headings], [[a.arm, *row] for a, row in zip(view.arms, cells, strict=True)]
    )


def _columns(
    rows: Sequence[View], columns: Mapping[str, tuple[str, str]]
) -> tuple[list[str], list[list[str]]]:
    """Headings and cells, without the figures that no trial had."""
    shown = [name for name in columns if any(getattr(row, name) for row in rows)]
    cells = [[_cell(row, name, columns[name][1]) for name in shown] for row in rows]
    return [columns[name][0] for name in shown], cells


def _bias(view: Simulation) -> str:
    return "Bias of the log" if view.unit == "event" else "Bias"


def _cell(figures: View, name: str, form: str) -> str:
    value, error = getattr(figures, name), getattr(figures, f"{name}_standard_error")
    return "-" if value is None else f"{value:{form}} ({error:{form}})"
