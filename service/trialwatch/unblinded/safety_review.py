"""The cycle's check of adverse events and deaths by arm, and its alerts."""

from dataclasses import replace

from trialwatch.blinded.state import TrialState
from trialwatch.feeds.adverse_events import event_lists
from trialwatch.installation import Installation
from trialwatch.reports.sections.closed.safety_by_arm import signal_sentence
from trialwatch.store import findings
from trialwatch.unblinded import safety
from trialwatch.unblinded.cycle_steps import announce, has_new_inputs
from trialwatch.unblinded.data_cuts import current_cut
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.notices import FOR_THE_COMMITTEE, Notice, notice
from trialwatch.views.safety import SafetyCheck


def review_safety(installation: Installation, state: TrialState) -> None:
    """Compare the arms' adverse events, if there are new data or codes.

    With rules, every check makes an alert, if only an empty one, so that none stands out.
    """
    if state.summary.safety is None:
        return
    with installation.reading(state.trial) as tx:
        if not has_new_inputs(tx, state, "safety"):
            return
        records = ClosedRecords(tx, installation.vault(tx))
        before = records.safety()
        listed = event_lists.in_force(tx, state.provenance.snapshot)
        cut = current_cut(records, state, state.as_of)
    found = safety.by_arm(cut, listed)
    with installation.writing(state.trial) as tx:
        records = ClosedRecords(tx, records.vault)
        records.add_finding(found, replace(state.provenance, code_batch=cut.book.batch))
        if state.protocol.safety:
            signals = _signals(state.trial, found, before)
            announce(records, state, f"safety-{findings.count(tx, 'safety')}", [], signals)


def _signals(trial: str, check: SafetyCheck, before: SafetyCheck | None) -> list[Notice]:
    """Return a notice for each rule that an arm meets now, and did not at the check before."""
    known = {(each.arms, name) for each in before.arms for name in each.signals} if before else ()
    return [
        notice(
            "safety.signal",
            trial,
            FOR_THE_COMMITTEE,
            signal_sentence(found, row),
            **row.model_dump(exclude={"name", "randomized", "as_of"}),
            on=row.name,
            arm=found.arms[1],
            randomized=row.randomized or found.randomized,
            as_of=row.as_of or found.as_of,
        )
        for found in check.arms
        for row in found.reported
        if row.name in found.signals and (found.arms, row.name) not in known
    ]
