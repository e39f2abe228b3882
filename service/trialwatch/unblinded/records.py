"""The sealed results and decisions of a trial, in and out of the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import TypeVar

from pydantic import BaseModel

from trialwatch.blinded import protocols
from trialwatch.designs import design_of
from trialwatch.store import findings, recorded_actions, stored_looks
from trialwatch.store.findings import Provenance
from trialwatch.store.stored_looks import LookRow
from trialwatch.store.tables import Finding, RecordedAction
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.allocation import IssuedUpdate, UpdateAdoption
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
from trialwatch.views.outside_estimates import EnteredEstimate
from trialwatch.views.results import ClosedLook, StratumCounts
from trialwatch.views.safety import SafetyCheck

Model = TypeVar("Model", bound=BaseModel)

# A time further ahead than this was read from a clock that had jumped.
CLOCK_JUMP = timedelta(days=1)

# Each record is padded to a size that does not depend on its results. These are the bytes for each
# comparison, which hold the longest curves and names. Strata add to them.
_LOOK_ROOM = 36_000
_STRATUM_ROOM = 800
_REVIEW_ROOM = 1200  # for each look
_RETEST_ROOM = 700  # for each of its arms
_LATEST_RESULT_ROOM = 8192
_TEXT_ROOM = 20_000  # holds the longest reason or minutes
_KINDS: dict[type[BaseModel], tuple[findings.FindingKind, int]] = {
    PowerCheck: ("power", 2048),
    SupersedingAnalysis: ("superseding", _TEXT_ROOM + 12_000),
    SafetyCheck: ("safety", 18_000),
    IssuedUpdate: ("allocation", 2048),
    Restatement: ("restatement", 12_000),
    SecondOpinion: ("second-opinion", 6144),
}


@dataclass(frozen=True)
class ClosedRecords:
    """One transaction's access to all that is sealed of a trial's analyses and decisions."""

    tx: Transaction
    vault: Vault

    def add_look(self, look: ClosedLook, provenance: Provenance) -> None:
        """Store a look: its open facts in the clear, and the whole of it sealed."""
        protocol, _ = protocols.current(self.tx)
        closed = set() if protocol.open_label else {"stage"}
        facts = look.model_dump_json(include=set(DoneLook.model_fields) - closed)
        room = (_LOOK_ROOM + _room_for(look.by_stratum)) * self._comparisons
        room += sum(_room_for(each.by_stratum) for each in look.hypotheses)
        if protocol.randomization and protocol.randomization.update_every:  # for each period's day
            room += 24 * (look.randomized or 0) // protocol.randomization.update_every
        kind, number = stored_looks.next_place(self.tx, look.number)
        sealed = self.vault.seal(f"{kind}:{number}", look.model_dump_json(), room)
        findings.add(self.tx, kind, number, provenance, facts, sealed)

    def add_finding(
        self,
        finding: PowerCheck
        | SupersedingAnalysis
        | SafetyCheck
        | IssuedUpdate
        | Restatement
        | SecondOpinion,
        provenance: Provenance,
    ) -> None:
        kind, room = _KINDS[type(finding)]
        if isinstance(finding, SupersedingAnalysis | Restatement):
            room += sum(
                _STRATUM_ROOM + 4 * len(s.stratum) for c in finding.comparisons for s in c.strata
            )
        room *= self._comparisons
        if isinstance(finding, SupersedingAnalysis):
            room += sum(_LOOK_ROOM + _room_for(each.by_stratum) for each in finding.hypotheses)
        number = findings.count(self.tx, kind) + 1
        sealed = self.vault.seal(f"{kind}:{number}", finding.model_dump_json(), room)
        findings.add(self.tx, kind, number, provenance, sealed=sealed)

    def add_corrections_review(self, review: CorrectionsReview, provenance: Provenance) -> int:
        number = findings.count(self.tx, "review") + 1
        room = len(review.looks) * (_REVIEW_ROOM + _RETEST_ROOM * self._comparisons)
        sealed = self.vault.seal(f"review:{number}", review.model_dump_json(), room)
        findings.add(self.tx, "review", number, provenance, sealed=sealed)
        return number

    def add_latest_result(
        self, result: LatestResult, provenance: Provenance, *, open_label: bool
    ) -> None:
        number = findings.count(self.tx, "standing") + 1
        content = result.model_dump_json()
        sealed = self.vault.seal(
            f"standing:{number}", content, _LATEST_RESULT_ROOM * self._comparisons
        )
        findings.add(self.tx, "standing", number, provenance, content if open_label else "", sealed)

    def add_act(
        self, kind: recorded_actions.ActionKind, act: BaseModel, body: BaseModel | None = None
    ) -> None:
        """Store what a person did, sealed. `body` is what is stored of it in the clear."""
        label = f"{kind}:{recorded_actions.next_number(self.tx, kind)}"
        recorded_actions.add(
            self.tx, kind, body, self.vault.seal(label, act.model_dump_json(), _TEXT_ROOM)
        )

    def looks(self) -> list[ClosedLook]:
        """Return the looks in force."""
        protocol, _ = protocols.current(self.tx)
        ours = [self.look(row) for row in stored_looks.in_force(self.tx)]
        return [*design_of(protocol).results_taken_elsewhere(), *ours]

    def look(self, row: LookRow) -> ClosedLook:
        return self._unsealed(row.finding, ClosedLook)

    def corrections_review(self) -> CorrectionsReview:
        row = findings.newest(self.tx, "review")
        return self._unsealed(row, CorrectionsReview) if row else CorrectionsReview()

    def second_opinions(self) -> list[SecondOpinion]:
        rows = findings.of_kind(self.tx, "second-opinion")
        return [self._unsealed(row, SecondOpinion) for row in rows]

    def restatements(self) -> list[Restatement]:
        return [
            self._unsealed(row, Restatement) for row in findings.of_kind(self.tx, "restatement")
        ]

    def redos(self) -> list[RedoRecord]:
        """Return the redos, each with the looks that it replaced."""
        rows = stored_looks.on_record(self.tx)
        found = []
        for act in recorded_actions.of_kind(self.tx, "redo"):
            originals = tuple(self.look(row) for row in rows if row.replaced_by == act.number)
            found.append(
                self._unsealed(act, RedoRecord).model_copy(update={"originals": originals})
            )
        return found

    def estimates(self) -> list[EnteredEstimate]:
        """Return all that were entered from an outside model, oldest first."""
        rows = recorded_actions.of_kind(self.tx, "estimate")
        return [self._unsealed(row, EnteredEstimate) for row in rows]

    def safety(self) -> SafetyCheck | None:
        row = findings.newest(self.tx, "safety")
        return self._unsealed(row, SafetyCheck) if row else None

    def latest_result(self) -> LatestResult | None:
        row = findings.newest(self.tx, "standing")
        return self._unsealed(row, LatestResult) if row else None

    def power_check(self) -> PowerCheck | None:
        row = findings.newest(self.tx, "power")
        return self._unsealed(row, PowerCheck) if row else None

    def updates(self) -> list[IssuedUpdate]:
        """Return the allocation updates, each with the day on which it took effect, if it has."""
        # One that was noted while the clock ran ahead has a wrong day, and must be stated again.
        rows = [
            row
            for row in recorded_actions.of_kind(self.tx, "adoption")
            if row.at <= self.tx.now + CLOCK_JUMP
        ]
        adoptions = (UpdateAdoption.model_validate_json(row.body) for row in rows)
        days = {each.update: each.effective_on for each in adoptions}
        return [
            self._unsealed(row, IssuedUpdate).model_copy(
                update={"effective_on": days.get(row.number)}
            )
            for row in findings.of_kind(self.tx, "allocation")
        ]

    def superseding(self) -> list[SupersedingAnalysis]:
        return [
            self._unsealed(row, SupersedingAnalysis)
            for row in findings.of_kind(self.tx, "superseding")
        ]

    def declarations(self) -> list[DeclarationRecord]:
        withdrawn = self._withdrawals("declaration-withdrawal")
        return [
            self._unsealed(row, DeclarationRecord).model_copy(
                update={"withdrawn": withdrawn.get(row.number)}
            )
            for row in recorded_actions.of_kind(self.tx, "declaration")
        ]

    def decisions(self) -> list[CommitteeDecision]:
        # A release seals the number of its decision, which would count the unreleased ones.
        released = {
            int(self.vault.unseal(f"release:{row.number}", row.sealed or b""))
            for row in recorded_actions.of_kind(self.tx, "release")
        }
        withdrawn = self._withdrawals("decision-withdrawal")
        return [
            self._unsealed(row, CommitteeDecision).model_copy(
                update={"released": row.number in released, "withdrawn": withdrawn.get(row.number)}
            )
            for row in recorded_actions.of_kind(self.tx, "decision")
        ]

    def standing_decisions(self) -> list[CommitteeDecision]:
        """Return the decisions that have not been withdrawn."""
        return [each for each in self.decisions() if not each.withdrawn]

    def add_release(self, decision: CommitteeDecision, release: BaseModel) -> int:
        label = f"release:{recorded_actions.next_number(self.tx, 'release')}"
        return recorded_actions.add(
            self.tx, "release", release, self.vault.seal(label, str(decision.number))
        )

    @property
    def _comparisons(self) -> int:
        return protocols.current(self.tx)[0].comparison_count

    def _withdrawals(self, kind: recorded_actions.ActionKind) -> dict[int, Withdrawal]:
        found = (self._unsealed(row, Withdrawal) for row in recorded_actions.of_kind(self.tx, kind))
        return {each.number: each for each in found}

    def _unsealed(self, row: Finding | RecordedAction, model: type[Model]) -> Model:
        content = self.vault.unseal(f"{row.kind}:{row.number}", row.sealed or b"")
        return model.model_validate_json(content)


def _room_for(strata: Sequence[StratumCounts]) -> int:
    return sum(_STRATUM_ROOM + 8 * len(each.stratum) for each in strata)
