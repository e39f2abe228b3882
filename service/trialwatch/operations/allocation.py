"""Giving the randomization system the allocation ratio, and recording when it took effect."""

from datetime import date, timedelta

from trialwatch.blinded import protocols
from trialwatch.errors import InputError, NotFoundError
from trialwatch.installation import Installation
from trialwatch.operations.look_actions import between_cycles
from trialwatch.operations.status import audited_viewing
from trialwatch.store import recorded_actions
from trialwatch.unblinded import allocation
from trialwatch.views.allocation import AllocationInstruction, UpdateAdoption

_FURTHEST = timedelta(days=366)


def current(installation: Installation, trial_id: str) -> AllocationInstruction:
    with audited_viewing(installation, trial_id, "allocation") as records:
        protocol, _ = protocols.current(records.tx)
        order = allocation.current(records, protocol)
        for adoption in allocation.unrecorded_deliveries(records, protocol):
            if adoption.update == order.update:
                return order.model_copy(update={"effective_on": adoption.effective_on})
        return order


def acknowledge(
    installation: Installation, trial_id: str, number: int, effective_on: date | None = None
) -> UpdateAdoption:
    """Record the day, by default today, from which subjects are randomized under an update."""
    with between_cycles(installation, trial_id) as (records, state):
        allocation.note_deliveries(records, state.protocol)
        updates = records.updates()
        today = state.protocol.today(records.tx.now)
        if not 1 <= number <= len(updates):
            raise NotFoundError(f"There is no update {number}.")
        update = updates[number - 1]
        day = effective_on or today
        if update.effective_on:
            if effective_on not in (None, update.effective_on):
                raise InputError(f"Update {number} already took effect on {update.effective_on}.")
            return UpdateAdoption(update=number, effective_on=update.effective_on)
        # If the clock ran ahead when the update was made, only its data can date it.
        made_on = update.made_on if update.made_on <= today else update.extract_of or update.as_of
        if not made_on <= day <= today + _FURTHEST:
            raise InputError(
                f"effective_on: must be from {made_on}, when update {number} was made, "
                "to a year from today."
            )
        for other in updates:
            if other.effective_on and (other.update - number) * (other.effective_on - day).days < 0:
                raise InputError(
                    f"effective_on: update {other.update} took effect on {other.effective_on}, "
                    "and updates take effect in their order."
                )
        adoption = UpdateAdoption(update=number, effective_on=day)
        recorded_actions.add(records.tx, "adoption", adoption)
    return adoption
