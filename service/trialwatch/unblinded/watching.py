"""What the cycle's unblinded checks share: whether their data are new, and who is told."""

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
    everyone: list[Notice],
    results: list[Notice],
) -> None:
    """Raise an occasion's alert. Its `results` are closed, unless the trial is open-label."""
    if state.protocol.open_label:
        everyone, results = everyone + results, []
    outbox.enqueue(records.tx, occasion, everyone, (records.vault, results))


def fresh_basis(
    tx: Transaction, state: TrialState, kind: findings.Kind
) -> findings.Provenance | None:
    """The latest data, protocol and codes, unless the last finding of a kind is from just those."""
    basis, last = replace(state.basis, code_batch=tx.count(CodeBatch)), findings.newest(tx, kind)
    known = last and findings.provenance_of(last)
    return None if basis == known else basis
