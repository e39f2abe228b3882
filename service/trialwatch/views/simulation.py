"""A design's operating characteristics, each with its Monte Carlo standard error."""

from trialwatch.views.base import View
from trialwatch.views.forecast import Unit
from trialwatch.views.grids import Grid
from trialwatch.views.phrases import plural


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
    day: float | None
    day_standard_error: float | None


class SimulatedArm(View):
    """`bias` is that of the naive estimate at the arm's last look; for survival, of its log."""

    arm: str
    effect: float | None = None
    share: float | None
    share_standard_error: float | None
    rejected: float | None = None
    rejected_standard_error: float | None = None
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
    type_one_error: float | None
    type_one_error_standard_error: float | None
    expected_events: float
    expected_events_standard_error: float
    expected_subjects: float
    expected_subjects_standard_error: float
    expected_days: float | None
    expected_days_standard_error: float | None
    resized: float
    resized_standard_error: float
    short_of_target: float
    short_of_target_standard_error: float
    bias_of_best: float | None
    bias_of_best_standard_error: float | None
    looks: tuple[SimulatedLook, ...]
    arms: tuple[SimulatedArm, ...]


def answer(view: Simulation) -> str:
    effects = ", ".join(dict.fromkeys(f"{arm.effect:g}" for arm in view.arms[1:]))
    trend = f", with a trend of {view.trend:g}" if view.trend else ""
    return (
        f"Of {view.trials:,} trials at a {view.measure} of {effects}{trend}, "
        f"{_cell(view, 'power', '.2%')} cross an efficacy bound."
    )


def whole(view: Simulation) -> Grid:
    figures = [
        ("Type I error", "type_one_error", ".2%", view.type_one_error is not None),
        (plural(view.unit), "expected_events", ",.1f", True),
        ("Subjects", "expected_subjects", ",.1f", True),
        ("Days to the last look taken", "expected_days", ",.1f", True),
        ("Trials resized", "resized", ".2%", view.resized),
        ("Trials that end short of a target", "short_of_target", ".2%", view.short_of_target),
        (f"{_bias(view)}, of the best arm", "bias_of_best", ".4f", len(view.arms) > 2),
    ]
    rows = [[name, _cell(view, key, form)] for name, key, form, shown in figures if shown]
    return Grid(["", ">Mean"], rows)


def looks(view: Simulation) -> Grid:
    bounds = ["efficacy"]
    bounds += [b for b in ("futility", "harm") if any(getattr(each, b) for each in view.looks)]
    rows = [
        [
            str(look.number),
            f"{look.target:,}",
            *(_cell(look, bound, ".2%") for bound in bounds),
            _cell(look, "day", ",.1f"),
        ]
        for look in view.looks
    ]
    ends = [f">Ends for {bound}" for bound in bounds]
    return Grid([">Look", f">{plural(view.unit)}", *ends, ">Day"], rows)


def arms(view: Simulation) -> Grid:
    forms = {"share": ".2%", "rejected": ".2%", "bias": ".4f"}
    rows = [[arm.arm, *(_cell(arm, *each) for each in forms.items())] for arm in view.arms]
    return Grid(["Arm", ">Share of subjects", ">Crosses for efficacy", f">{_bias(view)}"], rows)


def _bias(view: Simulation) -> str:
    return "Bias of the log" if view.unit == "event" else "Bias"


def _cell(figures: View, name: str, form: str) -> str:
    value, error = getattr(figures, name), getattr(figures, f"{name}_standard_error")
    return "-" if value is None else f"{value:{form}} ({error:{form}})"
