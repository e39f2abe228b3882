"""The treatment codes, stored as sealed batches."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass

from trialwatch.designs.data_cut import CodeBook
from trialwatch.feeds import TreatmentCode
from trialwatch.store import audit
from trialwatch.store.hashing import canonical
from trialwatch.store.tables import CodeBatch
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault

_code = functools.cache(TreatmentCode)  # there are only a few different ones


@dataclass(frozen=True)
class CodeChanges:
    """What became of a delivery's codes."""

    new: int
    unchanged: int
    replaced: int
    held: int


def load_codes(tx: Transaction, vault: Vault, last_batch: int | None = None) -> CodeBook:
    """Return the codes as they stood after a batch, by default the latest."""
    batches = tx.all(CodeBatch)[:last_batch]
    codes: dict[str, TreatmentCode] = {}
    held: dict[str, TreatmentCode] = {}
    for batch in batches:
        content = json.loads(vault.unseal(_label(batch.number), batch.sealed))
        codes |= {subject: _code(*code) for subject, code in content["set"].items()}
        held = {subject: TreatmentCode(*code) for subject, code in content["held"].items()}
    return CodeBook(len(batches), codes, held)


def receive(
    tx: Transaction,
    vault: Vault,
    book: CodeBook,
    arrived: Mapping[str, TreatmentCode],
    *,
    confirm: bool,
    trusted: bool,
) -> CodeChanges:
    """Store new codes. Unless confirmed, changed ones are held, and so are untrusted ones.

    Sending the code in force again withdraws a held change.
    """
    new = {subject: arrived[subject] for subject in book.missing(arrived)}
    changed = {
        subject: code
        for subject, code in arrived.items()
        if subject not in new and code != book.codes[subject]
    }
    unchanged = len(arrived) - len(new) - len(changed)
    held = {subject: code for subject, code in book.held.items() if subject not in arrived}
    replaced = changed if confirm else {}
    if not confirm:
        held |= changed
        if not trusted:
            held |= new
            new = {}
    changes = CodeChanges(len(new), unchanged, len(replaced), len(held))
    if new or replaced or held != book.held:
        # An arm is one digit, so the length of a batch says nothing about the arms in it.
        number = book.batch + 1
        sealed = vault.seal(_label(number), canonical({"set": new | replaced, "held": held}))
        batch = CodeBatch(trial_id=tx.trial_id, number=number, received_at=tx.now, sealed=sealed)
        audit.append(tx, batch, "closed", "codes.received", batch=number, **vars(changes))
    return changes


def _label(batch: int) -> str:
    return f"codes:{batch}"
