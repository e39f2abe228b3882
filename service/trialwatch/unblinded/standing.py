"""What an early-phase rule says on the latest data, whatever its past analyses said."""

from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.store import findings
from trialwatch.unblinded import stages
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.unblinded.cutting import latest_cut
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.watching import announce, fresh_basis


def watch_standing(installation: Installation, state: TrialState) -> None:
    """Every snapshot makes an alert, if only an empty one, so that none stands out."""
    if not (state.protocol.watched_between_looks and state.fed):
        return
    with installation.writing(state.trial) as tx:
        if (basis := fresh_basis(tx, state, "standing")) is None:
            return
        records, protocol = ClosedRecords(tx, installation.vault(tx)), state.protocol
        done, before = records.looks(), records.standing()
        standing = analyst_of(protocol).standing(latest_cut(records, state, state.as_of), done)
        records.add_standing(standing, basis, open_label=protocol.open_label)
        occasion = f"standing-{findings.count(tx, 'standing')}"
        announce(records, state, occasion, [], stages.news(protocol, standing, before, done))
