"""What is known of a trial without its treatment codes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Self

import pandas as pd

from trialwatch.blinded import protocols
from trialwatch.blinded.safety import randomized_mask
from trialwatch.blinded.snapshot_summary import SnapshotSummary, summarize
from trialwatch.endpoints import Endpoint, endpoint_of
from trialwatch.errors import InputError
from trialwatch.feeds import adverse_lists, to_frame
from trialwatch.protocol import Protocol
from trialwatch.store import acts, findings, looks, snapshots
from trialwatch.store.findings import Provenance
from trialwatch.store.transaction import Transaction
from trialwatch.views.base import View
from trialwatch.views.looks import DoneLook
from trialwatch.views.open import ReleasedDecision

_LARGELY = 0.9  # of a look's events or outcomes


class Declaration(View):
    """A look called at `cutoff`, or without one the next planned look, declared final."""

    number: int
    cutoff: date | None
    final: bool
    after_look: int = 0  # the last one taken when it was made
    overrun: bool = False  # it was made after a stop had been released


class WithdrawnDeclaration(View):
    number: int


class Approval(View):
    """It holds for that snapshot alone."""

    look: int
    cutoff: date
    snapshot: int


@dataclass(frozen=True)
class TrialState:
    """Before the first feed, the snapshot is 0 and there are no subjects."""

    protocol: Protocol
    basis: Provenance
    as_of: date
    survey: SnapshotSummary
    done: tuple[DoneLook, ...]
    declarations: tuple[Declaration, ...]
    approvals: tuple[Approval, ...]
    releases: tuple[ReleasedDecision, ...]
    redo_orders: tuple[looks.RedoOrder, ...]
    replaced: tuple[DoneLook, ...]  # by those redos
    withdrawn: frozenset[int]  # the numbers of declarations
    _subjects: pd.DataFrame | None = field(repr=False)  # kept if the survey had to be made

    @classmethod
    def load(cls, tx: Transaction) -> Self:
        protocol, version = protocols.current(tx)
        latest = snapshots.latest(tx)
        basis = Provenance(latest.number if latest else 0, version)
        as_of, subjects = latest.as_of if latest else date.min, None
        if stored := findings.current_body(tx, "survey", basis):
            survey = SnapshotSummary.model_validate_json(stored)
        else:
            subjects = subjects_in(tx, protocol, basis.snapshot)
            survey = summarize(subjects, protocol, as_of, adverse_lists.in_force(tx))
        taken: list[DoneLook] = []
        replaced: list[DoneLook] = []
        for row in looks.on_record(tx):
            look = DoneLook.model_validate_json(row.finding.body)
            (replaced if row.replaced_by else taken).append(look)
        withdrawn = acts.bodies(tx, "declaration-withdrawal", WithdrawnDeclaration)
        return cls(
            protocol=protocol,
            basis=basis,
            as_of=as_of,
            survey=survey,
            done=(*taken_elsewhere(protocol), *taken),
            declarations=acts.bodies(tx, "declaration", Declaration),
            approvals=acts.bodies(tx, "approval", Approval),
            releases=acts.bodies(tx, "release", ReleasedDecision),
            redo_orders=acts.bodies(tx, "redo", looks.RedoOrder),
            replaced=tuple(replaced),
            withdrawn=frozenset(each.number for each in withdrawn),
            _subjects=subjects,
        )

    @property
    def trial(self) -> str:
        return self.protocol.id

    @property
    def fed(self) -> bool:
        return self.basis.snapshot > 0

    @property
    def endpoint(self) -> Endpoint:
        return endpoint_of(self.protocol)

    @property
    def last_look(self) -> int:
        return self.done[-1].number if self.done else 0

    @property
    def ended(self) -> bool:
        """Only the final look or a released decision ends monitoring: a crossing does not."""
        return self.stopped or self.concluded

    @property
    def redos(self) -> int:
        return len(self.redo_orders)

    def was_sent_back(self, look: int, after_redo: int) -> bool:
        """Whether a look, as it stood after that many redos, has since been replaced."""
        return any(order.look <= look for order in self.redo_orders[after_redo:])

    @property
    def seen_ahead(self) -> list[DoneLook]:
        """The looks that were sent back and not yet taken again, though their data largely stand.

        Their results have been seen. One that a wrong extract set off is not among them.
        """
        days = self.survey.information_days
        return [
            look
            for look in self.replaced
            if look.number > self.last_look
            and not self.concluded
            and look.cutoff <= self.as_of
            and (days <= look.cutoff.toordinal()).sum() >= _LARGELY * look.events
        ]

    def refuse_if_seen_ahead(self, what: str) -> None:
        """Refuse a choice that the results of such a look could be the reason for."""
        if seen := self.seen_ahead:
            raise InputError(
                f"{what} until analysis {max(look.number for look in seen)} has been taken again, "
                "because its results have been seen."
            )

    @property
    def stopped(self) -> bool:
        return bool(self.releases) and self.releases[-1].decision == "stop"

    @property
    def concluded(self) -> bool:
        return any(look.final for look in self.done)

    @property
    def resized(self) -> bool:
        return any(release.target for release in self.releases)

    @property
    def in_force(self) -> Protocol:
        return as_released(self.protocol, self.releases)

    def subjects(self, tx: Transaction) -> pd.DataFrame:
        if self._subjects is not None:
            return self._subjects
        return subjects_in(tx, self.protocol, self.basis.snapshot)


def as_released(protocol: Protocol, releases: Sequence[ReleasedDecision]) -> Protocol:
    """With the final target that the committee set. It is for dates: bounds need the original."""
    for release in releases:
        if release.target:
            looks = (*protocol.design.looks[:-1], release.target)
            subjects = max(protocol.plan.subjects or 0, release.subjects or 0) or None
            changes = {
                "design": protocol.design.model_copy(update={"looks": looks}),
                "plan": protocol.plan.model_copy(update={"subjects": subjects}),
            }
            return protocol.model_copy(update=changes)
    return protocol


def taken_elsewhere(protocol: Protocol) -> list[DoneLook]:
    design, unit = protocol.design, endpoint_of(protocol).unit
    return [
        DoneLook(**dict(look), number=k, target=n, unit=unit, randomized=None, taken_elsewhere=True)
        for k, (look, n) in enumerate(zip(design.taken_before, design.looks, strict=False), start=1)
    ]


def subjects_in(tx: Transaction, protocol: Protocol, snapshot: int) -> pd.DataFrame:
    return to_frame(
        snapshots.load(tx, snapshot), protocol.endpoint.strata, protocol.endpoint.covariates
    )


def randomized_by(subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
    return subjects[randomized_mask(subjects, cutoff)]
