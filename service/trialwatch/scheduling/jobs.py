"""The jobs. Each names a trial and nothing more, and does nothing unless something is due.

So a job may be lost, repeated, or given to two workers at once.
"""

import logging
from collections.abc import Callable, Mapping
from typing import Literal

from trialwatch.alerts.sending import deliver
from trialwatch.installation import Installation
from trialwatch.scheduling.rounds import collect, run_round_if_due
from trialwatch.store import due_times

Job = Literal["delivery", "inbox", "round"]

log = logging.getLogger(__name__)


def _run_round(installation: Installation, trial: str) -> bool:
    result = run_round_if_due(installation, trial)
    if result is None:
        return False
    for note in result.collected:
        log.info("%s: %s", trial, note)
    if result.paused:
        log.warning("%s: %s", trial, result.paused)
    if result.night:
        log.info("%s: the night of %s is done", trial, result.night)
    for failure in result.failures:
        log.error("%s: %s", trial, failure)
    return not result.failures


def _deliver_alerts(installation: Installation, trial: str) -> bool:
    with installation.database.lock(f"sending:{trial}", wait=False) as free:
        return free and bool(deliver(installation, trial))


def _collect_inbox(installation: Installation, trial: str) -> bool:
    """Take in a trial's inbox. The server does so, as with an upload: workers need not share it."""
    try:
        notes = collect("inbox", installation, trial)
    except Exception:
        with installation.writing(trial) as tx:
            due_times.wake(tx)  # the round tries too, and raises the alert
        raise
    for note in notes:
        log.info("%s: %s", trial, note)
    return bool(notes)


# Each returns whether it did something.
JOBS: Mapping[Job, Callable[[Installation, str], bool]] = {
    "delivery": _deliver_alerts,
    "inbox": _collect_inbox,
    "round": _run_round,
}
