"""What the sender of a file is told."""

from collections.abc import Mapping
from datetime import date
from typing import Literal, Self

from trialwatch.feeds.receipt_remarks import ReceiptRemarks, row_sentences
from trialwatch.reports.sections.open.pooled_safety import NOT_REPORTED
from trialwatch.views.base import View
from trialwatch.views.forecast import Unit
from trialwatch.views.triggers import Trigger
from trialwatch.wording import counted, listed


class Receipt(View):
    """The base of the confirmations that operations return: a sentence, and any warnings."""

    trial: str
    warnings: tuple[str, ...] = ()

    @property
    def sentence(self) -> str:
        return f"Stored for {self.trial}."


class ProtocolReceipt(Receipt):
    """The receipt for a stored protocol, with its version and the targets of its analyses."""

    protocol_version: int
    looks: tuple[int, ...]  # the targets. A protocol with [[looks]] has `triggers` instead
    unit: str
    triggers: tuple[Trigger, ...] = ()
    hypotheses: tuple[str, ...] = ()

    @property
    def sentence(self) -> str:
        stored = f"Trial {self.trial} is at protocol version {self.protocol_version}"
        if not self.triggers:
            targets = ", ".join(map(str, self.looks))
            return f"{stored}, with {counted(len(self.looks), 'look')}, at {targets} {self.unit}s."
        analyses = counted(len(self.triggers), "planned look")
        if self.hypotheses:
            return f"{stored}, with {analyses} of {listed(self.hypotheses)}."
        return f"{stored}, with {analyses}."


DeliveryOutcome = Literal["stored", "repeated", "held"]


class RowCount(View):
    """A number of a file's rows, with the reason that applies to them."""

    rows: int
    reason: str


class FileReceipt(Receipt):
    """What became of a file's rows, and how they were understood."""

    left_out: tuple[RowCount, ...] = ()
    merged: tuple[RowCount, ...] = ()
    notes: tuple[str, ...] = ()

    def with_remarks(self, remarks: ReceiptRemarks) -> Self:
        """Return this receipt with what the reader remarked, whose warnings come first."""

        def listed(counts: Mapping[str, int]) -> tuple[RowCount, ...]:
            return tuple(RowCount(rows=n, reason=why) for why, n in sorted(counts.items()) if n)

        remarked = {
            "warnings": tuple(dict.fromkeys([*remarks.warnings, *self.warnings])),
            "notes": tuple(remarks.notes),
            "left_out": listed(remarks.left_out),
            "merged": listed(remarks.merged),
        }
        return self.model_copy(update=remarked)

    @property
    def with_warnings(self) -> str:
        """All of the receipt in one paragraph, for a delivery that nobody is watching."""
        return " ".join([self.sentence, *(f"Warning: {each}" for each in self.warnings)])

    @property
    def _rows_sentences(self) -> str:
        left_out = {each.reason: each.rows for each in self.left_out}
        merged = {each.reason: each.rows for each in self.merged}
        rows = row_sentences(left_out, merged) or ["No row was left out or merged."]
        return " ".join([*rows, *self.notes])


class EndpointTotals(View):
    """One named endpoint's totals with a delivery, and how that changes its events."""

    name: str
    unit: Unit
    events: int  # or outcomes
    dropouts: int
    new: int = 0
    changed: int = 0
    vanished: int = 0


class TrialReceipt(FileReceipt):
    """The trial's totals with the delivery. One that the data cannot give is None."""

    dry_run: bool = False
    as_of: date
    subjects: int
    unit: Unit = "event"
    dropouts: int
    serious_events: int | None
    deaths: int | None
    # Those of an [endpoints] table. The receipt's other events and dropouts are then the first's.
    endpoints: tuple[EndpointTotals, ...] = ()

    def _totals_sentence(self, events: int) -> str:
        totals: dict[str, int | None] = {}
        for each in self.endpoints:
            totals[f"{each.unit}s of {each.name}"] = each.events
        for each in self.endpoints:
            totals[f"dropouts from {each.name}"] = each.dropouts
        if not self.endpoints:
            totals = {f"{self.unit}s of the endpoint": events, "dropouts": self.dropouts}
        totals |= {
            "serious adverse events": self.serious_events,
            "deaths": self.deaths,
        }
        listed = []
        for name, total in totals.items():
            figure = NOT_REPORTED if total is None else f"{total:,}"
            listed.append(f"{name} {figure}")
        return f"In all: {', '.join(listed)}."


class FeedReceipt(TrialReceipt):
    """The receipt for an extract: whether it was stored or held, and what it changed.

    With `dry_run`, the outcome and the counts are what they would have been.
    """

    outcome: DeliveryOutcome = "stored"
    doubts: tuple[str, ...] = ()  # why it is held
    snapshot: int | None  # the latest
    events: int  # or outcomes: those that count toward an analysis
    new: int
    changed: int
    vanished: int
    new_events: int
    changed_events: int
    vanished_events: int

    @property
    def sentence(self) -> str:
        return (
            f"{self._changes_sentence} {self._totals_sentence(self.events)} {self._rows_sentences}"
        )

    @property
    def _changes_sentence(self) -> str:
        subjects = counted(self.subjects, "subject")
        events = [
            f"{each.unit}s of {each.name}: {_changes(each.new, each.changed, each.vanished)}"
            for each in self.endpoints
        ]
        if not events:
            changes = _changes(self.new_events, self.changed_events, self.vanished_events)
            events = [f"{self.unit}s: {changes}"]
        counts = (
            f"{subjects} ({_changes(self.new, self.changed, self.vanished)}); {'; '.join(events)}."
        )
        if self.outcome == "repeated":
            return f"This was delivered before. Nothing changed. The trial has {subjects}."
        if self.outcome == "held":
            lead = "It would be held" if self.dry_run else "The extract is held, and not used"
            return f"{lead}. {' '.join(self.doubts)} It has {counts}"
        if self.dry_run:
            return f"Nothing was stored. As of {self.as_of} there would be {counts}"
        return f"Stored snapshot {self.snapshot} of {self.trial}, as of {self.as_of}: {counts}"


def _changes(new: int, changed: int, vanished: int) -> str:
    return f"{new:,} new, {changed:,} changed, {vanished:,} vanished"


class RecordsReceipt(FeedReceipt):
    """The receipt for single records: how many were accepted, repeated or superseded."""

    accepted: int
    repeated: int
    superseded: int  # of those accepted: made before the last full extract, and so without effect
    waiting: dict[str, str]  # by subject, why its records cannot be used yet

    @property
    def sentence(self) -> str:
        new = f"{self.accepted:,} new"
        if self.superseded:
            new += f", {self.superseded:,} of them older than the last extract"
        return f"Records: {new}, {self.repeated:,} repeated. {super().sentence}"


class CodeReceipt(FileReceipt):
    """The receipt for treatment codes. It tells the sender nothing of the trial's events."""

    subjects: int  # in the file
    new: int
    unchanged: int
    replaced: int
    held: int

    @property
    def sentence(self) -> str:
        return (
            f"Codes for {self.trial}: {self.new:,} new, {self.unchanged:,} unchanged, "
            f"{self.replaced:,} replaced, {self.held:,} held. The file has "
            f"{counted(self.subjects, 'subject')}. {self._rows_sentences}"
        )


class AdverseEventReceipt(TrialReceipt):
    """The receipt for an adverse event file, with its counts of events and subjects."""

    events: int  # adverse ones
    affected: int  # the subjects who have any
    undated: int
    endpoint_events: int
    new: int
    vanished: int

    @property
    def sentence(self) -> str:
        lead = "Nothing was stored. There would be" if self.dry_run else f"{self.trial} has"
        return (
            f"{lead} {counted(self.events, 'adverse event')}: {self.new:,} new, "
            f"{self.vanished:,} vanished. They are as of {self.as_of}, in {self.affected:,} of "
            f"{counted(self.subjects, 'subject')}. {self._totals_sentence(self.endpoint_events)} "
            f"{self._rows_sentences}"
        )
