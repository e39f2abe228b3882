"""The stored interim and final analyses: those in force, and those that a redo has replaced."""

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import BaseModel

from trialwatch.store import findings, recorded_actions
from trialwatch.store.tables import Finding
from trialwatch.store.transaction import Transaction


class RedoRequest(BaseModel, frozen=True):
    """An order to do analysis `look` and the later ones again. Its reason is sealed."""

    number: int
    look: int
    releases: int  # how many decisions had been released by then


class _LookNumbers(BaseModel):
    """The part of an analysis's body that says which one it is."""

    number: int
    after_redo: int = 0


@dataclass(frozen=True)
class LookRow:
    """A stored analysis, and where it stands among the redos."""

    finding: Finding
    number: int
    after_redo: int  # how many redos had been ordered before it
    replaced_by: int | None  # the number of a redo


def on_record(tx: Transaction) -> list[LookRow]:
    """Return every analysis ever done, in the order in which they were done."""
    redos = recorded_actions.bodies(tx, "redo", RedoRequest)
    stored = findings.of_kind(tx, "look")
    if redos:
        stored += findings.of_kind(tx, "redone-look")
    rows = [_row(finding, redos) for finding in stored]
    return sorted(rows, key=lambda row: (row.after_redo, row.number))


def in_force(tx: Transaction) -> list[LookRow]:
    return [row for row in on_record(tx) if row.replaced_by is None]


def next_place(tx: Transaction, look: int) -> tuple[findings.FindingKind, int]:
    """Return the kind and number of the finding that an analysis is to be stored as."""
    if tx.count(Finding, Finding.kind == "look", Finding.number == look):
        return "redone-look", findings.count(tx, "redone-look") + 1
    return "look", look


def _row(finding: Finding, redos: Sequence[RedoRequest]) -> LookRow:
    look = _LookNumbers.model_validate_json(finding.body)
    later = (redo.number for redo in redos[look.after_redo :] if redo.look <= look.number)
    return LookRow(finding, look.number, look.after_redo, next(later, None))
