"""Closed findings and acts, in and out of the store."""

from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel

from trialwatch.store import acts, findings, protocols
from trialwatch.store.findings import Basis
from trialwatch.store.tables import Act, Finding
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.course import looks_taken_elsewhere
from trialwatch.vault import Vault
from trialwatch.views.allocation import Adoption, Update
from trialwatch.views.closed import ClosedLook, Decision, Declared, PowerCheck, Superseding
from trialwatch.views.open import DoneLook
from trialwatch.views.safety import SafetyCheck
from trialwatch.views.stages import Standing

Model = TypeVar("Model", bound=BaseModel)

# Bytes for each experimental arm, which hold the longest curves and names. Strata add to them.
_LOOK_ROOM = 36_000
_STRATUM_ROOM = 800
_TEXT_ROOM = 20_000  # holds the longest reason or minutes
_KINDS: dict[type[BaseModel], tuple[findings.Kind, int]] = {
    PowerCheck: ("power", 2048),
    Superseding: ("superseding", _TEXT_ROOM + 12_000),
    SafetyCheck: ("safety", 18_000),
    Update: ("allocation", 2048),
}


@dataclass(frozen=True)
class ClosedRecords:
    tx: Transaction
    vault: Vault

    def add_look(self, look: ClosedLook, basis: Basis) -> None:
        """The look's open facts are stored in the clear, and the whole of it sealed."""
        protocol, _ = protocols.current(self.tx)
        closed = set() if protocol.open_label else {"stage"}
        facts = look.model_dump_json(include=set(DoneLook.model_fields) - closed)
        room = _LOOK_ROOM + sum(_STRATUM_ROOM + 8 * len(each.stratum) for each in look.by_stratum)
        every = protocol.randomization and protocol.randomization.update_every
        room = room * self._arms + (24 * (look.randomized or 0) // every if every else 0)
        sealed = self.vault.seal(f"look:{look.number}", look.model_dump_json(), room)
        findings.add(self.tx, "look", look.number, basis, facts, sealed)

    def add_finding(
        self, finding: PowerCheck | Superseding | SafetyCheck | Update, basis: Basis
    ) -> None:
        kind, room = _KINDS[type(finding)]
        if isinstance(finding, Superseding):
            room += sum(
                _STRATUM_ROOM + 4 * len(s.stratum) for c in finding.comparisons for s in c.strata
            )
        number = findings.count(self.tx, kind) + 1
        sealed = self.vault.seal(f"{kind}:{number}", finding.model_dump_json(), room * self._arms)
        findings.add(self.tx, kind, number, basis, sealed=sealed)

    def add_standing(self, standing: Standing, basis: Basis, *, open_label: bool) -> None:
        number, content = findings.count(self.tx, "standing") + 1, standing.model_dump_json()
        sealed = self.vault.seal(f"standing:{number}", content)
        findings.add(self.tx, "standing", number, basis, content if open_label else "", sealed)

    def add_act(self, act: Declared | Decision, body: BaseModel | None = None) -> None:
        kind: acts.Kind = "declaration" if isinstance(act, Declared) else "decision"
        sealed = self.vault.seal(f"{kind}:{act.number}", act.model_dump_json(), _TEXT_ROOM)
        acts.add(self.tx, kind, body, sealed)

    def looks(self) -> list[ClosedLook]:
        ours = [self._opened(row, ClosedLook) for row in findings.of_kind(self.tx, "look")]
        return [*looks_taken_elsewhere(protocols.current(self.tx)[0]), *ours]

    def safety(self) -> SafetyCheck | None:
        row = findings.newest(self.tx, "safety")
        return self._opened(row, SafetyCheck) if row else None

    def standing(self) -> Standing | None:
        row = findings.newest(self.tx, "standing")
        return self._opened(row, Standing) if row else None

    def power_check(self) -> PowerCheck | None:
        row = findings.newest(self.tx, "power")
        return self._opened(row, PowerCheck) if row else None

    def updates(self) -> list[Update]:
        """Each with the day on which it took effect, if it has."""
        days = {e.update: e.effective_on for e in acts.bodies(self.tx, "adoption", Adoption)}
        return [
            self._opened(row, Update).model_copy(update={"effective_on": days.get(row.number)})
            for row in findings.of_kind(self.tx, "allocation")
        ]

    def superseding(self) -> list[Superseding]:
        return [self._opened(row, Superseding) for row in findings.of_kind(self.tx, "superseding")]

    def declarations(self) -> list[Declared]:
        return [self._opened(row, Declared) for row in acts.of_kind(self.tx, "declaration")]

    def decisions(self) -> list[Decision]:
        """A release seals the number of its decision, which would count the unreleased ones."""
        released = {
            int(self.vault.unseal(f"release:{row.number}", row.sealed or b""))
            for row in acts.of_kind(self.tx, "release")
        }
        return [
            self._opened(row, Decision).model_copy(update={"released": row.number in released})
            for row in acts.of_kind(self.tx, "decision")
        ]

    def add_release(self, decision: Decision, release: BaseModel) -> int:
        label = f"release:{acts.next_number(self.tx, 'release')}"
        return acts.add(self.tx, "release", release, self.vault.seal(label, str(decision.number)))

    @property
    def _arms(self) -> int:
        return max(len(protocols.current(self.tx)[0].arms) - 1, 1)

    def _opened(self, row: Finding | Act, model: type[Model]) -> Model:
        content = self.vault.unseal(f"{row.kind}:{row.number}", row.sealed or b"")
        return model.model_validate_json(content)
