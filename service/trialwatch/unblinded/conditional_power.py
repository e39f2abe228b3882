"""Conditional power as it was last computed, and the data of its checks between looks."""

from collections.abc import Sequence
from datetime import date

from trialwatch.blinded.looks import due_looks, looks_ahead, release_awaited
from trialwatch.blinded.state import TrialState
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.low_power import arm_power
from trialwatch.protocol import Protocol
from trialwatch.store import findings
from trialwatch.store.tables import CodeBatch
from trialwatch.unblinded.data_cuts import cut_between_looks
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.results import ClosedLook

_NIGHTS_BETWEEN_CHECKS = {"weekly": 7, "nightly": 1}


def latest(records: ClosedRecords, protocol: Protocol) -> PowerCheck | None:
    """Return conditional power as it was last computed, at a look or between looks."""
    looks = records.looks()
    if check := since_last_look(records, looks):
        return check
    return at_look(protocol, looks[-1]) if looks else None


def since_last_look(records: ClosedRecords, looks: Sequence[ClosedLook]) -> PowerCheck | None:
    """Return the latest check, if it came after the last look."""
    check = records.power_check()
    if check is None or not looks:
        return check
    last = looks[-1]
    # With several hypotheses, the first endpoint's count may stand still while others rise.
    is_later = check.as_of > last.cutoff and check.after == last.occasion
    return check if (is_later if last.hypotheses else check.events > last.events) else None


def at_look(protocol: Protocol, look: ClosedLook) -> PowerCheck:
    arms = tuple(
        arm_power(protocol.monitoring, comparison.arm, comparison.conditional_power)
        for comparison in look.comparisons
    )
    by_hypothesis = tuple(
        arm_power(protocol.monitoring, each.arm, each.conditional_power, each.name)
        for each in look.hypotheses
    )
    return PowerCheck(as_of=look.cutoff, events=look.events, arms=arms + by_hypothesis)


def cut_to_check(records: ClosedRecords, state: TrialState, night: date) -> DataCut | None:
    """Return the latest data, if conditional power is to be checked on them that night."""
    protocol = state.protocol
    every = _NIGHTS_BETWEEN_CHECKS.get(protocol.monitoring.conditional_power)
    last = findings.newest(records.tx, "power")
    if every is None or (last and 0 <= (night - protocol.night(last.found_at)).days < every):
        return None
    if not (state.has_new_data and looks_ahead(state, state.done)):
        return None
    if due_looks(state) or state.lacks_columns:
        return None
    if release_awaited(state, state.done):
        return None  # the new size must rest on the interim look alone
    latest_inputs = (state.provenance.snapshot, records.tx.count(CodeBatch))
    if last and (last.snapshot, last.code_batch) == latest_inputs:
        return None
    cut = cut_between_looks(records, state)
    return None if cut.uncoded else cut  # the closed view says that codes are missing
