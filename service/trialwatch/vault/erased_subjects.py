"""Recognizing an erased subject by a keyed hash of its id, and refusing its data from then on."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from sqlmodel import select

from trialwatch.errors import InputError
from trialwatch.store import recorded_actions
from trialwatch.store.erasures import Erasure
from trialwatch.store.hashing import canonical
from trialwatch.store.subject_ids import id_key
from trialwatch.store.tables import CodeBatch, HeldExtract, RecordBatch, Snapshot, SubjectChange
from trialwatch.store.transaction import Transaction
from trialwatch.vault.sealing import Vault
from trialwatch.vault.sealing_labels import sealed_columns


@dataclass(frozen=True)
class ErasedSubjects:
    """The subjects erased from a trial. It can say whether an id is one, but cannot list them."""

    vault: Vault
    hashes: frozenset[str]

    @classmethod
    def load(cls, tx: Transaction, vault: Vault) -> Self:
        rows = recorded_actions.of_kind(tx, "erasure")
        contents = [vault.unseal(f"erasure:{row.number}", row.sealed or b"") for row in rows]
        return cls(vault, frozenset(json.loads(content)["hash"] for content in contents))

    def __contains__(self, subject: str) -> bool:
        return _hash_of(self.vault, subject) in self.hashes


def add(tx: Transaction, vault: Vault, subject: str, erasure: Erasure) -> int:
    """Record an erasure, and return its number."""
    label = f"erasure:{recorded_actions.next_number(tx, 'erasure')}"
    sealed = vault.seal(label, canonical({"hash": _hash_of(vault, subject)}), room=128)
    return recorded_actions.add(tx, "erasure", erasure, sealed)


def _hash_of(vault: Vault, subject: str) -> str:
    return vault.keyed_hash("subject", id_key(subject))


@dataclass(frozen=True)
class DataReceived:
    """The numbers of snapshots and batches that a trial had received at some moment.

    How much data a trial has received up to some moment. By default, none.
    """

    snapshots: int = 0
    record_batches: int = 0
    code_batches: int = 0
    held_extract: str | None = None

    @classmethod
    def so_far(cls, tx: Transaction) -> Self:
        held = tx.last(HeldExtract)
        return cls(
            snapshots=tx.count(Snapshot),
            record_batches=tx.count(RecordBatch),
            code_batches=tx.count(CodeBatch),
            held_extract=held.body if held else None,
        )


def subjects_since(tx: Transaction, vault: Vault, before: DataReceived) -> set[str]:
    """Return the id of each subject of whom anything was stored after `before`."""
    changed = select(SubjectChange.subject_id).where(
        SubjectChange.trial_id == tx.trial_id, SubjectChange.snapshot > before.snapshots
    )
    subjects = set(tx.session.exec(changed.distinct()))
    for records in tx.all(RecordBatch, RecordBatch.number > before.record_batches):
        subjects.update(record["subject_id"] for record in json.loads(records.body))
    for codes in tx.all(CodeBatch, CodeBatch.number > before.code_batches):
        content = json.loads(vault.unseal(sealed_columns(codes)["sealed"], codes.sealed))
        subjects.update(content["set"], content["held"])
    held = tx.last(HeldExtract)
    if held and held.body != before.held_extract:
        subjects.update(json.loads(held.body))
    return subjects


@contextmanager
def refusing_erased_subjects(
    tx: Transaction, open_vault: Callable[[Transaction], Vault]
) -> Iterator[None]:
    """Fail a transaction that would store anything of an erased subject, by whatever way."""
    if not recorded_actions.of_kind(tx, "erasure"):
        yield
        return
    before = DataReceived.so_far(tx)
    yield
    if DataReceived.so_far(tx) == before:
        return
    vault = open_vault(tx)
    erased = ErasedSubjects.load(tx, vault)
    # The id is not quoted, since a refusal may be logged or left in the inbox.
    if any(subject in erased for subject in subjects_since(tx, vault, before)):
        raise InputError(
            "This delivery holds a subject who was erased from the trial. "
            "Remove that subject at the source, and send it again."
        )
