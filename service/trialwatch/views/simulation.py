"""A design's operating characteristics, each with its Monte Carlo standard error."""

from datetime import date

from trialwatch.views.base import View
from trialwatch.views.forecast import Unit


class SimulatedLook(View):
    """One look's operating characteristics over all simulated trials.

    `efficacy`, `futility` and `harm` are the shares of all trials that end here at that bound.
    `day` is the mean over the trials that take the look. With [[looks]], `on` is that day's date,
    and `taken` is their share.
    """

    number: int
    target: int | None
    efficacy: float
    efficacy_standard_error: float
    futility: float
    futility_standard_error: float
    harm: float
    harm_standard_error: float
    day: float | None = None
    day_standard_error: float | None = None
    on: date | None = None
    taken: float | None = None
    taken_standard_error: float | None = None


class SimulatedHypothesisLook(View):
    """The share of all trials that reject a hypothesis at one look, and its mean count there."""

    number: int
    rejected: float
    rejected_standard_error: float
    events: float | None = None  # or outcomes, in its two arms
    events_standard_error: float | None = None


class SimulatedHypothesis(View):
    """One hypothesis's operating characteristics over all simulated trials.

    `effect` is its true estimate. `power` is the share that reject it before they stop, and
    `futility` and `harm` are the shares in which it crosses those bounds.
    """

    name: str
    title: str
    unit: Unit
    measure: str
    effect: float
    true_null: bool
    power: float
    power_standard_error: float
    power_without_stopping: float
    power_without_stopping_standard_error: float
    futility: float
    futility_standard_error: float
    harm: float
    harm_standard_error: float
    looks: tuple[SimulatedHypothesisLook, ...]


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

    `type_one_error` is the share that reject a true null, and None if there is none. With
    several hypotheses that is the family-wise error, and `power` is the share that reject any.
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
    bias_of: str | None = None  # such as "log odds ratio", unless the test is its kind's usual one
    arms_unadjusted: bool = False  # each arm is tested at the whole alpha
    looks: tuple[SimulatedLook, ...]
    arms: tuple[SimulatedArm, ...]
    hypotheses: tuple[SimulatedHypothesis, ...] = ()
    stop_needs: tuple[str, ...] = ()
    stopping_rule_met: float | None = None
    stopping_rule_met_standard_error: float | None = None
    futility_obeyed: bool | None = None  # with `hypotheses`, if there are futility or harm bounds
    assumptions: tuple[str, ...] = ()  # in sentences
