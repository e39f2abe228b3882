"""What is known of a trial without its treatment codes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import accumulate
from typing import Self

import pandas as pd
from sqlmodel import col

from trialwatch.blinded import protocols
from trialwatch.blinded.declarations import Approval, Declaration, NewColumns, WithdrawnDeclaration
from trialwatch.blinded.snapshot_summary import SnapshotSummary, summarize
from trialwatch.designs import Design, design_of
from trialwatch.designs.triggers import Milestones
from trialwatch.errors import InputError
from trialwatch.feeds import frame_of
from trialwatch.feeds.adverse_events import event_lists
from trialwatch.protocol import Protocol
from trialwatch.store import findings, recorded_actions, snapshots, stored_looks
from trialwatch.store.findings import Provenance
from trialwatch.store.tables import Snapshot
from trialwatch.store.transaction import Transaction
from trialwatch.views.looks import DoneLook
from trialwatch.views.open import ReleasedDecision

_LARGELY = 0.9  # of a look's events or outcomes


@dataclass(frozen=True)
class TrialState:
    """A trial as it stands. Before the first feed, the snapshot is 0 and there are no subjects."""

    design: Design
    provenance: Provenance
    as_of: date  # the latest extract's date
    complete_to: date  # earlier than that, if single records have outrun the recurrent events
    summary: SnapshotSummary
    done: tuple[DoneLook, ...]
    declarations: tuple[Declaration, ...]
    withdrawn_declarations: frozenset[int]  # by number
    approvals: tuple[Approval, ...]
    releases: tuple[ReleasedDecision, ...]
    redo_orders: tuple[stored_looks.RedoRequest, ...]
    replaced: tuple[DoneLook, ...]  # the looks that those orders sent back
    awaits_new_columns: bool  # no full extract has come since an amendment asked for more data
    _subjects: pd.DataFrame | None = field(repr=False)  # kept if the summary had to be made

    @classmethod
    def load(cls, tx: Transaction) -> Self:
        protocol, version = protocols.current(tx)
        design = design_of(protocol)
        latest = snapshots.latest(tx)
        provenance = Provenance(latest.number if latest else 0, version)
        as_of = latest.as_of if latest else date.min
        subjects = None
        if stored := findings.current_body(tx, "survey", provenance):
            summary = SnapshotSummary.model_validate_json(stored)
        else:
            subjects = subjects_in(tx, protocol, provenance.snapshot)
            summary = summarize(subjects, design, as_of, event_lists.in_force(tx))
        done = design.looks_taken_elsewhere()
        replaced = []
        for row in stored_looks.on_record(tx):
            look = DoneLook.model_validate_json(row.finding.body)
            if row.replaced_by:
                replaced.append(look)
            else:
                done.append(look)
        withdrawn = recorded_actions.bodies(tx, "declaration-withdrawal", WithdrawnDeclaration)
        return cls(
            design=design,
            provenance=provenance,
            as_of=as_of,
            complete_to=_complete_to(tx, protocol, as_of),
            summary=summary,
            done=tuple(done),
            declarations=recorded_actions.bodies(tx, "declaration", Declaration),
            withdrawn_declarations=frozenset(each.number for each in withdrawn),
            approvals=recorded_actions.bodies(tx, "approval", Approval),
            releases=recorded_actions.bodies(tx, "release", ReleasedDecision),
            redo_orders=recorded_actions.bodies(tx, "redo", stored_looks.RedoRequest),
            replaced=tuple(replaced),
            awaits_new_columns=_awaits_new_columns(tx),
            _subjects=subjects,
        )

    def after(self, taken: Sequence[DoneLook]) -> Self:
        """Return the state once more looks are done."""
        return replace(self, done=(*self.done, *taken))

    def subjects(self, tx: Transaction) -> pd.DataFrame:
        if self._subjects is not None:
            return self._subjects
        return subjects_in(tx, self.protocol, self.provenance.snapshot)

    @property
    def protocol(self) -> Protocol:
        return self.design.protocol

    @functools.cached_property
    def released_design(self) -> Design:
        """The design with any final target that the committee set. Bounds need the original."""
        return as_released(self.design, self.releases)

    @functools.cached_property
    def milestones(self) -> Milestones:
        summary = self.summary
        end = self.protocol.plan.enrollment_ends_on or summary.enrollment_completed_on
        return Milestones(
            as_of=self.as_of.toordinal(),
            information_days=summary.information_days.tolist(),
            days_by_name={name: [*accumulate(gaps)] for name, gaps in summary.gaps_by_name.items()},
            enrollment_end=end.toordinal() if end and end <= self.as_of else None,
        )

    @property
    def trial(self) -> str:
        return self.protocol.id

    @property
    def has_feed(self) -> bool:
        return self.provenance.snapshot > 0

    @property
    def lacks_columns(self) -> bool:
        """Whether the extract lacks strata, an endpoint or a population that an amendment added."""
        return self.awaits_new_columns or self.summary.unstratified > 0

    @property
    def last_look(self) -> int:
        return self.done[-1].number if self.done else 0

    @property
    def last_count(self) -> int:
        """The events or outcomes of the last look done."""
        return self.done[-1].events if self.done else 0

    @property
    def has_new_data(self) -> bool:
        """Whether the latest extract has more events or outcomes than the last look done."""
        return self.milestones.adds_to(self.done[-1] if self.done else None, self.as_of.toordinal())

    @property
    def stopped(self) -> bool:
        """Whether the committee's last released decision is to stop."""
        return bool(self.releases) and self.releases[-1].decision == "stop"

    @property
    def concluded(self) -> bool:
        """Whether the final look is done."""
        return any(look.final for look in self.done)

    @property
    def ended(self) -> bool:
        """Whether monitoring is over. A crossing alone does not end it."""
        return self.stopped or self.concluded

    @property
    def resized(self) -> bool:
        return any(release.target for release in self.releases)

    @property
    def redos(self) -> int:
        return len(self.redo_orders)

    def was_sent_back(self, look: int, after_redo: int) -> bool:
        """Return whether a look, as it stood after that many redos, has since been replaced."""
        return any(order.look <= look for order in self.redo_orders[after_redo:])

    @property
    def looks_to_retake(self) -> list[DoneLook]:
        """The looks that were sent back and not yet taken again, though their data largely stand.

        Their results have been seen. One that a wrong extract set off is not among them.
        """
        days = self.summary.information_days
        return [
            look
            for look in self.replaced
            if look.number > self.last_look
            and not self.concluded
            and look.cutoff <= self.as_of
            and (days <= look.cutoff.toordinal()).sum() >= _LARGELY * look.events
        ]

    def refuse_until_retaken(self, what: str) -> None:
        """Refuse a choice that the results of such a look could be the reason for."""
        if seen := self.looks_to_retake:
            raise InputError(
                f"{what} until analysis {max(look.number for look in seen)} has been taken again, "
                "because its results have been seen."
            )


def _complete_to(tx: Transaction, protocol: Protocol, as_of: date) -> date:
    """Return the last day that an analysis can cover. Only a full extract has recurrent events."""
    if not any(table.recurs for table in protocol.endpoint_tables):
        return as_of
    extract = snapshots.last_extract(tx)
    return min(extract.as_of, as_of) if extract else date.min


def _awaits_new_columns(tx: Transaction) -> bool:
    added = recorded_actions.bodies(tx, "new-columns", NewColumns)
    if not added:
        return False
    return not tx.count(Snapshot, Snapshot.number > added[-1].snapshot, ~col(Snapshot.incremental))


def as_released(design: Design, releases: Sequence[ReleasedDecision]) -> Design:
    """Return a design with the final target, and the subjects, that the committee released."""
    resizing = next((release for release in releases if release.target), None)
    if resizing is None:
        return design
    protocol = design.protocol
    targets = (*design.table.looks[:-1], resizing.target)
    subjects = max(protocol.plan.subjects or 0, resizing.subjects or 0) or None
    changes = {
        "design": design.table.model_copy(update={"looks": targets}),
        "plan": protocol.plan.model_copy(update={"subjects": subjects}),
    }
    return design_of(protocol.model_copy(update=changes))


def subjects_in(tx: Transaction, protocol: Protocol, snapshot: int) -> pd.DataFrame:
    return frame_of(snapshots.load(tx, snapshot), protocol)
