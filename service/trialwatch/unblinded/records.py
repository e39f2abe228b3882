"""Closed findings and acts, in and out of the store."""

from dataclasses import dataclass
from datetime import timedelta
from typing import TypeVar

from pydantic import BaseModel

from trialwatch.blinded import protocols
from trialwatch.store import acts, findings, looks
from trialwatch.store.findings import Provenance
from trialwatch.store.looks import LookRow
from trialwatch.store.tables import Act, Finding
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.course import looks_taken_elsewhere
from trialwatch.vault import Vault
from trialwatch.views.allocation import AllocationUpdate, UpdateAdoption
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.corrections import (
    CorrectionsReview,
    RedoRecord,
    Restatement,
    SecondOpinion,
    SupersedingAnalysis,
)
from trialwatch.views.decisions import CommitteeDecision, DeclarationRecord, Withdrawal
from trialwatch.views.early_phase import LatestResult
from trialwatch.views.looks import DoneLook
from trialwatch.views.results import ClosedLook
from trialwatch.views.safety import SafetyCheck

Model = TypeVar("Model", bound=BaseModel)

SKEW = timedelta(days=1)  # a time further ahead than this was read from a clock that had jumped

# Bytes for each experimental arm, which hold the longest curves and names. Strata add to them.
_LOOK_ROOM = 36_000
_STRATUM_ROOM = 800
_REVIEW_ROOM, _RETEST_ROOM = 1200, 700  # for each look, and for each of its arms
_STANDING_ROOM = 8192
_TEXT_ROOM = 20_000  # holds the longest reason or minutes
_KINDS: dict[type[BaseModel], tuple[findings.Kind, int]] = {
    PowerCheck: ("power", 2048),
    SupersedingAnalysis: ("superseding", _TEXT_ROOM + 12_000),
    SafetyCheck: ("safety", 18_000),
    AllocationUpdate: ("allocation", 2048),
    Restatement: ("restatement", 12_000),
    SecondOpinion: ("second-opinion", 6144),
}


@dataclass(frozen=True)
class ClosedRecords:
    tx: Transaction
    vault: Vault

    def add_look(self, look: ClosedLook, basis: Provenance) -> None:
        """The look's open facts are stored in the clear, and the whole of it sealed."""
        protocol, _ = protocols.current(self.tx)
        closed = set() if protocol.open_label else {"stage"}
        facts = look.model_dump_json(include=set(DoneLook.model_fields) - closed)
        room = _LOOK_ROOM + sum(_STRATUM_ROOM + 8 * len(each.stratum) for each in look.by_stratum)
        every = protocol.randomization and protocol.randomization.update_every
        room = room * self._arms + (24 * (look.randomized or 0) // every if every else 0)
        kind, number = looks.next_place(self.tx, look.number)
        sealed = self.vault.seal(f"{kind}:{number}", look.model_dump_json(), room)
        findings.add(self.tx, kind, number, basis, facts, sealed)

    def add_finding(
        self,
        finding: PowerCheck
        | SupersedingAnalysis
        | SafetyCheck
        | AllocationUpdate
        | Restatement
        | SecondOpinion,
        basis: Provenance,
    ) -> None:
        kind, room = _KINDS[type(finding)]
        if isinstance(finding, SupersedingAnalysis | Restatement):
            room += sum(
                _STRATUM_ROOM + 4 * len(s.stratum) for c in finding.comparisons for s in c.strata
            )
        number = findings.count(self.tx, kind) + 1
        sealed = self.vault.seal(f"{kind}:{number}", finding.model_dump_json(), room * self._arms)
        findings.add(self.tx, kind, number, basis, sealed=sealed)

    def add_review(self, review: CorrectionsReview, basis: Provenance) -> int:
        number = findings.count(self.tx, "review") + 1
        room = len(review.looks) * (_REVIEW_ROOM + _RETEST_ROOM * self._arms)
        sealed = self.vault.seal(f"review:{number}", review.model_dump_json(), room)
        findings.add(self.tx, "review", number, basis, sealed=sealed)
        return number

    def add_standing(self, standing: LatestResult, basis: Provenance, *, open_label: bool) -> None:
        number, content = findings.count(self.tx, "standing") + 1, standing.model_dump_json()
        sealed = self.vault.seal(f"standing:{number}", content, _STANDING_ROOM * self._arms)
        findings.add(self.tx, "standing", number, basis, content if open_label else "", sealed)

    def add_act(self, kind: acts.Kind, act: BaseModel, body: BaseModel | None = None) -> None:
        """`body` is what is stored of it in the clear."""
        label = f"{kind}:{acts.next_number(self.tx, kind)}"
        acts.add(self.tx, kind, body, self.vault.seal(label, act.model_dump_json(), _TEXT_ROOM))

    def looks(self) -> list[ClosedLook]:
        """Those in force."""
        ours = [self.look(row) for row in looks.in_force(self.tx)]
        return [*looks_taken_elsewhere(protocols.current(self.tx)[0]), *ours]

    def look(self, row: LookRow) -> ClosedLook:
        return self._opened(row.finding, ClosedLook)

    def review(self) -> CorrectionsReview:
        row = findings.newest(self.tx, "review")
        return self._opened(row, CorrectionsReview) if row else CorrectionsReview()

    def second_opinions(self) -> list[SecondOpinion]:
        rows = findings.of_kind(self.tx, "second-opinion")
        return [self._opened(row, SecondOpinion) for row in rows]

    def restatements(self) -> list[Restatement]:
        return [self._opened(row, Restatement) for row in findings.of_kind(self.tx, "restatement")]

    def redos(self) -> list[RedoRecord]:
        """Each with the looks that it replaced."""
        rows, found = looks.on_record(self.tx), []
        for act in acts.of_kind(self.tx, "redo"):
            originals = tuple(self.look(row) for row in rows if row.replaced_by == act.number)
            found.append(self._opened(act, RedoRecord).model_copy(update={"originals": originals}))
        return found

    def safety(self) -> SafetyCheck | None:
        row = findings.newest(self.tx, "safety")
        return self._opened(row, SafetyCheck) if row else None

    def standing(self) -> LatestResult | None:
        row = findings.newest(self.tx, "standing")
        return self._opened(row, LatestResult) if row else None

    def power_check(self) -> PowerCheck | None:
        row = findings.newest(self.tx, "power")
        return self._opened(row, PowerCheck) if row else None

    def updates(self) -> list[AllocationUpdate]:
        """Each with the day on which it took effect, if it has."""
        # One that was noted while the clock ran ahead has a wrong day, and must be stated again.
        rows = [row for row in acts.of_kind(self.tx, "adoption") if row.at <= self.tx.now + SKEW]
        adoptions = (UpdateAdoption.model_validate_json(row.body) for row in rows)
        days = {each.update: each.effective_on for each in adoptions}
        return [
            self._opened(row, AllocationUpdate).model_copy(
                update={"effective_on": days.get(row.number)}
            )
            for row in findings.of_kind(self.tx, "allocation")
        ]

    def superseding(self) -> list[SupersedingAnalysis]:
        return [
            self._opened(row, SupersedingAnalysis)
            for row in findings.of_kind(self.tx, "superseding")
        ]

    def declarations(self) -> list[DeclarationRecord]:
        withdrawn = self._withdrawals("declaration-withdrawal")
        return [
            self._opened(row, DeclarationRecord).model_copy(
                update={"withdrawn": withdrawn.get(row.number)}
            )
            for row in acts.of_kind(self.tx, "declaration")
        ]

    def decisions(self) -> list[CommitteeDecision]:
        """A release seals the number of its decision, which would count the unreleased ones."""
        released = {
            int(self.vault.unseal(f"release:{row.number}", row.sealed or b""))
            for row in acts.of_kind(self.tx, "release")
        }
        withdrawn = self._withdrawals("decision-withdrawal")
        return [
            self._opened(row, CommitteeDecision).model_copy(
                update={"released": row.number in released, "withdrawn": withdrawn.get(row.number)}
            )
            for row in acts.of_kind(self.tx, "decision")
        ]

    def standing_decisions(self) -> list[CommitteeDecision]:
        """Those that have not been withdrawn."""
        return [each for each in self.decisions() if not each.withdrawn]

    def add_release(self, decision: CommitteeDecision, release: BaseModel) -> int:
        label = f"release:{acts.next_number(self.tx, 'release')}"
        return acts.add(self.tx, "release", release, self.vault.seal(label, str(decision.number)))

    @property
    def _arms(self) -> int:
        return max(len(protocols.current(self.tx)[0].arms) - 1, 1)

    def _withdrawals(self, kind: acts.Kind) -> dict[int, Withdrawal]:
        found = (self._opened(row, Withdrawal) for row in acts.of_kind(self.tx, kind))
        return {each.number: each for each in found}

    def _opened(self, row: Finding | Act, model: type[Model]) -> Model:
        content = self.vault.unseal(f"{row.kind}:{row.number}", row.sealed or b"")
        return model.model_validate_json(content)
