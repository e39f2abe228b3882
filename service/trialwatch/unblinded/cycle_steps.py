"""What the cycle's unblinded steps share: checking for new inputs, and raising their alerts."""

from dataclasses import replace

from trialwatch.alerts import outbox
from trialwatch.blinded.state import TrialState
from trialwatch.store import findings
from trialwatch.store.tables import CodeBatch
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.notices import Notice


def announce(
    records: ClosedRecords,
    state: TrialState,
    occasion: str,
    for_everyone: list[Notice],
    results: list[Notice],
) -> None:
    """Raise an occasion's alert. Its `results` are closed, unless the trial is open-label."""
    if state.protocol.open_label:
        outbox.enqueue(records.tx, occasion, for_everyone + results, (records.vault, []))
    else:
        outbox.enqueue(records.tx, occasion, for_everyone, (records.vault, results))


def has_new_inputs(tx: Transaction, state: TrialState, kind: findings.FindingKind) -> bool:
    """Return whether the data, protocol or codes have changed since the last finding of a kind."""
    latest = replace(state.provenance, code_batch=tx.count(CodeBatch))
    last = findings.newest(tx, kind)
    return last is None or findings.provenance_of(last) != latest
