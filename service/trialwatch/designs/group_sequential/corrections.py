"""Whether corrected data change a look's result, or its figures by enough to matter."""

import math

from trialwatch.designs.design import ResultChange
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.endpoints import Endpoint
from trialwatch.views.results import ClosedLook, Comparison

# A change matters if it is larger than one of these.
_STANDARD_ERRORS = 0.25  # in z, or in the estimate
_SHARE_OF_COUNT = 0.1


def change_between(plan: AnalysisPlan, recorded: ClosedLook, corrected: ClosedLook) -> ResultChange:
    compared = list(zip(plan.hypotheses, recorded.comparisons, corrected.comparisons, strict=True))
    recounted = is_recounted(recorded.events, corrected.events)
    moved = any(has_moved(hypothesis.endpoint, then, now) for hypothesis, then, now in compared)
    return ResultChange(
        conclusion_changes=any(then.crossed != now.crossed for _, then, now in compared),
        figures_change=recounted or moved,
    )


def is_recounted(then: int, now: int) -> bool:
    return abs(now - then) > max(_SHARE_OF_COUNT * then, 1)


def has_moved(endpoint: Endpoint, then: Comparison, now: Comparison) -> bool:
    if then.dropped or now.dropped:
        return then.dropped != now.dropped
    if then.z is None or now.z is None:
        return then.z != now.z
    if abs(now.z - then.z) > _STANDARD_ERRORS:
        return True
    if then.estimate is None or now.estimate is None:
        return then.estimate != now.estimate
    moved = endpoint.effect_of(now.estimate) - endpoint.effect_of(then.estimate)
    return abs(moved) * math.sqrt(then.information or 0) > _STANDARD_ERRORS
