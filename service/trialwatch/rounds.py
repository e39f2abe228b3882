"""A round of one trial: its cycle, then its deliveries, whatever became of the cycle."""

from dataclasses import dataclass
from datetime import date

from trialwatch.alerts.courier import deliver
from trialwatch.cycle import Outcome, run_cycle
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.views.closed import DeliveryStatus
from trialwatch.views.open import DoneLook, DueLook


@dataclass(frozen=True)
class Round:
    """The same whatever the treatment codes are."""

    trial: str
    as_of: date | None
    taken: tuple[DoneLook, ...]
    waiting: DueLook | None
    deliveries: tuple[DeliveryStatus, ...]
    failures: tuple[str, ...]


def make_round(installation: Installation, trial_id: str, *, retry: bool = False) -> Round:
    """A failure is reported, not raised, so that one trial cannot hold up the others."""
    with installation.reading(trial_id):
        pass  # an unknown trial is the caller's mistake, and is raised
    outcome, deliveries, failures = Outcome(), [], []
    try:
        outcome = run_cycle(installation, trial_id)
    except Exception as error:
        failures.append(describe_failure(error))
    try:
        deliveries = deliver(installation, trial_id, retry=retry)
    except Exception as error:
        failures.append(describe_failure(error))
    return Round(
        trial=trial_id,
        as_of=outcome.forecast.as_of if outcome.forecast else None,
        taken=outcome.taken,
        waiting=outcome.waiting,
        deliveries=tuple(deliveries),
        failures=tuple(dict.fromkeys(failures)),
    )
