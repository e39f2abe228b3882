"""How a treatment effect is written, and how the axis that shows one is scaled."""

from typing import TYPE_CHECKING

from trialwatch.reports.canvas import no_minor_ticks
from trialwatch.views.estimates import EffectEstimate, Interval
from trialwatch.views.hypotheses import HypothesisMethod
from trialwatch.views.results import AnalysisMethod
from trialwatch.wording import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOT_ESTIMABLE = "not estimable"

# Each names a measure, its value at no difference and at the margin, and which side is benefit.
EffectScale = AnalysisMethod | HypothesisMethod

_RATIO_TICKS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 50, 100)
_RATIO_TICKS_NEAR_ONE = (0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2)


def interval_text(interval: Interval | None) -> str:
    """Return a confidence interval, such as "0.158 to 0.696"."""
    return " to ".join(map(figure, interval)) if interval else "-"


def effect_text(effect: EffectEstimate) -> str:
    """Return an estimate with its interval, such as "0.332 (0.158 to 0.696)"."""
    if effect.estimate is None or effect.interval is None:
        return NOT_ESTIMABLE
    return f"{figure(effect.estimate)} ({interval_text(effect.interval)})"


def percent_effect_text(effect: EffectEstimate) -> str:
    """Return the same of a vaccine efficacy, such as "91.3% (89.0% to 93.2%)"."""
    if effect.estimate is None or effect.interval is None:
        return NOT_ESTIMABLE
    limits = " to ".join("-" if each is None else f"{each:.1%}" for each in effect.interval)
    return f"{effect.estimate:.1%} ({limits})"


def scale_effect_axis(axes: "Axes", scale: EffectScale) -> None:
    """Give a ratio a logarithmic axis with plain numbers. Call it once everything is drawn."""
    is_ratio = scale.no_difference == 1
    if not is_ratio:
        return
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    candidates = _RATIO_TICKS_NEAR_ONE if low > 0.45 and high < 2.2 else _RATIO_TICKS
    ticks = [tick for tick in candidates if low <= tick <= high]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    no_minor_ticks(axes.xaxis)
