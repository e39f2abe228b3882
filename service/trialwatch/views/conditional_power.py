"""Conditional power, at a look and between looks. All of this is closed."""

from datetime import date

from trialwatch.views.base import View
from trialwatch.views.estimates import Crossing as Crossing


class ConditionalPowerFigures(View):
    """Conditional power if the trend holds, under the planned effect, and under the null."""

    under_trend: float
    under_design: float | None
    under_null: float


class PowerCurve(View):
    """Conditional power against the effect assumed from here on. `trend` is the estimate."""

    estimates: tuple[float, ...]
    powers: tuple[float, ...]
    trend: float


class ArmPower(View):
    """One arm's conditional power between analyses, and whether it is below the threshold."""

    arm: str
    conditional_power: ConditionalPowerFigures | None
    low: bool
    hypothesis: str | None = None  # if there are several; the power is at the alpha that it holds


class PowerCheck(View):
    """A check of conditional power between analyses. It is not a test: it has no z or boundary."""

    as_of: date
    events: int
    arms: tuple[ArmPower, ...]
    after: str | None = None  # with several hypotheses, the look whose alphas it assumes
