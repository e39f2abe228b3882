"""Who is still to come: the room left in the trial, and draws of the days on which they enter."""

from dataclasses import dataclass
from typing import Self

from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.enrollment.arrivals import Arrivals, EnrollmentModel
from trialstats.forecast.prior import Enrollment
from trialstats.forecast.projection import RemainingCapacity


@dataclass(frozen=True)
class Recruitment:
    """Future enrollment. It has no model if it is over, or if there is no pace to go on."""

    capacity: RemainingCapacity
    model: EnrollmentModel | None
    arrivals: Arrivals | None

    @classmethod
    def of(
        cls,
        cohort: BlindedCohort,
        max_subjects: int | None,
        planned_rate: float | None,
        enrollment: Enrollment,
        seed: int,
    ) -> Self:
        """Enrollment up to `max_subjects` or a declared end, whichever comes first."""
        ends_on = enrollment.ends_on
        if ends_on and ends_on.toordinal() <= cohort.today:
            return cls(RemainingCapacity.of(cohort, None), None, None)
        capacity = RemainingCapacity.of(cohort, max_subjects)
        ends_by_date_alone = ends_on is not None and max_subjects is None
        if not (capacity.to_enroll or ends_by_date_alone):
            return cls(capacity, None, None)
        model = EnrollmentModel.draw(cohort, planned_rate, enrollment, seed)
        if ends_by_date_alone:
            in_hand = len(cohort.seen.rows) + len(cohort.run_in.due)
            room = model.most_within(model.closes_in) if model else 1
            capacity = RemainingCapacity.of(cohort, in_hand + room)
        return cls(capacity, model, model.arrivals(capacity.to_enroll) if model else None)

    @property
    def has_no_basis(self) -> bool:
        """Whether subjects are to come, at a pace that neither data nor a plan give."""
        return self.capacity.to_enroll > 0 and self.model is None

    @property
    def expected(self) -> int:
        """The number of subjects expected still to enroll."""
        return self.arrivals.expected if self.arrivals else self.capacity.to_enroll
