"""A design's operating characteristics, each with its Monte Carlo standard error."""

from trialwatch.views.base import View
from trialwatch.views.forecast import Unit


class SimulatedLook(View):
    """One look's operating characteristics over all simulated trials.

    `efficacy`, `futility` and `harm` are the shares of all trials that end here at that bound.
    `day` is the mean over the trials that take the look.
    """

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
    """One arm's operating characteristics over all simulated trials.

    `bias` is that of the naive estimate at the arm's last look; for survival, of its log.
    """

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
    """A design's operating characteristics under one assumed truth.

    `type_one_error` is the share that reject a true null, and None if no arm has one.
    """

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
    arms_unadjusted: bool = False  # each arm is tested at the whole alpha
    looks: tuple[SimulatedLook, ...]
    arms: tuple[SimulatedArm, ...]
