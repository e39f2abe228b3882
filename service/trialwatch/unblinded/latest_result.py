"""What an early-phase rule says on the latest data, whatever its past analyses said."""

from dataclasses import replace

from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.store import findings
from trialwatch.unblinded.cycle_steps import announce, has_new_inputs
from trialwatch.unblinded.data_cuts import cut_between_looks
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.looks import look_keys


def update_latest_result(installation: Installation, state: TrialState) -> None:
    """Apply the rule again after new data, new codes or an analysis, and alert to any change.

    Each time makes an alert, if only an empty one, so that none stands out.
    """
    design = state.design
    if not (design.advises_between_looks and state.has_feed):
        return
    with installation.writing(state.trial) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        before = records.latest_result()
        no_look_since = before is not None and before.after_looks == look_keys(state.done)
        if no_look_since and not has_new_inputs(tx, state, "standing"):
            return
        done = records.looks()
        cut = cut_between_looks(records, state)
        now = design.latest_result(cut, done)
        provenance = replace(state.provenance, code_batch=cut.book.batch)
        records.add_latest_result(now, provenance, open_label=state.protocol.open_label)
        occasion = f"standing-{findings.count(tx, 'standing')}"
        announce(records, state, occasion, [], design.notices_between_looks(now, before, done))
