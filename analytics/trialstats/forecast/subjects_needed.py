"""How many more subjects it takes to reach a target by a date."""

from datetime import date

import numpy as np

from trialstats.forecast.enrollment.arrivals import EnrollmentModel
from trialstats.forecast.posterior import PosteriorDraws
from trialstats.forecast.predictions import least_satisfying
from trialstats.forecast.prior import HORIZON_DAYS
from trialstats.forecast.results import SubjectsNeeded


def subjects_needed(
    posterior: PosteriorDraws,
    enrollment_model: EnrollmentModel,
    target: int,
    deadline: date,
    probability: float,
) -> SubjectsNeeded:
    """The fewest further subjects that reach `target` by the deadline with that probability.

    Every size is tried on the same draws, so the answer has next to no noise.
    """
    cohort = posterior.cohort
    day = np.array([deadline.toordinal() - cohort.today], dtype=float).clip(0, HORIZON_DAYS)
    in_hand = posterior.additions(None, 1.0, day).total
    missing = target - len(cohort.event_days)

    def chance(subjects: int) -> float:
        sums = in_hand
        if subjects:
            sums = sums + posterior.joining(enrollment_model.arrivals(subjects), day)
        return posterior.chance_of(missing, sums)

    most = enrollment_model.most_within(day[0])  # more cannot help
    (more,) = least_satisfying(
        lambda n: np.array([chance(n[0]) >= probability]), np.zeros(1, int), most
    )
    if more > most:
        return SubjectsNeeded(more=None, in_all=None, probability=round(chance(most), 4))
    in_all = len(cohort.seen.rows) + round(cohort.run_in.expected) + more
    return SubjectsNeeded(more=more, in_all=in_all, probability=round(chance(more), 4))
