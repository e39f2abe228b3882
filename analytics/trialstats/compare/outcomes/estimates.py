"""An estimate with its standard error, and a score with its variance."""

import math
from dataclasses import dataclass
from typing import Self

from trialstats.compare.significance import critical_z, p_value_of
from trialstats.results import Result


@dataclass(frozen=True)
class LogRatio:
    """The log of a ratio, experimental over control, and its standard error."""

    value: float
    standard_error: float

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The Wald interval of the ratio."""
        half_width = critical_z(confidence) * self.standard_error
        return math.exp(self.value - half_width), math.exp(min(self.value + half_width, 700))

    def z_against(self, null_ratio: float) -> float | None:
        """The Wald statistic for a ratio above the one given."""
        if not self.standard_error:
            return None
        return (self.value - math.log(null_ratio)) / self.standard_error


@dataclass(frozen=True)
class RatioScore:
    """The score test for a ratio above a null one, and the information there on its log."""

    z: float
    information: float


class RatioResult(Result):
    """`standard_error` is that of the ratio's log, and z above 0 favors the experimental arm."""

    estimate: float | None = None
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    z: float | None = None
    p_value: float | None = None

    @classmethod
    def of(
        cls,
        ratio: LogRatio | None,
        z_for_higher: float | None,
        higher_is_better: bool,
        sides: int,
        confidence: float,
    ) -> Self:
        z = None
        if z_for_higher is not None:
            z = z_for_higher if higher_is_better else 0.0 - z_for_higher
        return cls(
            estimate=math.exp(ratio.value) if ratio else None,
            standard_error=ratio.standard_error if ratio else None,
            interval=ratio.interval(confidence) if ratio else None,
            z=z,
            p_value=None if z is None else p_value_of(z, sides),
        )
