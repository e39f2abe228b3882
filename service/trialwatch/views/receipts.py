"""What the sender of a file is told."""

from datetime import date
from typing import Literal

from trialwatch.views.base import View
from trialwatch.views.phrases import counted


class Receipt(View):
    trial: str
    warnings: tuple[str, ...] = ()

    @property
    def sentence(self) -> str:
        return f"Stored for {self.trial}."


class ProtocolReceipt(Receipt):
    protocol_version: int
    looks: tuple[int, ...]
    unit: str

    @property
    def sentence(self) -> str:
        looks = (
            f"{counted(len(self.looks), 'look')}, at {', '.join(map(str, self.looks))} {self.unit}s"
        )
        return f"Trial {self.trial} is at protocol version {self.protocol_version}, with {looks}."


Outcome = Literal["stored", "repeated", "held"]


class FeedReceipt(Receipt):
    """With `dry_run`, the outcome and the counts are what they would have been."""

    outcome: Outcome = "stored"
    dry_run: bool = False
    doubts: tuple[str, ...] = ()  # why it is held
    as_of: date
    snapshot: int | None  # the latest
    subjects: int
    new: int
    changed: int
    vanished: int
    new_events: int
    changed_events: int
    vanished_events: int

    @property
    def sentence(self) -> str:
        counts = (
            f"{counted(self.subjects, 'subject')} ({self.new:,} new, {self.changed:,} changed, "
            f"{self.vanished:,} vanished); events: {self.new_events:,} new, "
            f"{self.changed_events:,} changed, {self.vanished_events:,} vanished."
        )
        if self.outcome == "repeated":
            return "This was delivered before. Nothing changed."
        if self.outcome == "held":
            lead = "It would be held" if self.dry_run else "The extract is held, and not used"
            return f"{lead}. {' '.join(self.doubts)} It has {counts}"
        if self.dry_run:
            return f"Nothing was stored. As of {self.as_of} there would be {counts}"
        return f"Stored snapshot {self.snapshot} of {self.trial}, as of {self.as_of}: {counts}"


class RecordsReceipt(FeedReceipt):
    accepted: int
    repeated: int
    superseded: int  # of those accepted: made before the last full extract, and so without effect
    waiting: dict[str, str]  # by subject, why its records cannot be used yet

    @property
    def sentence(self) -> str:
        old = f", {self.superseded:,} of them older than the last extract" * bool(self.superseded)
        return (
            f"Records: {self.accepted:,} new{old}, {self.repeated:,} repeated. {super().sentence}"
        )


class CodeReceipt(Receipt):
    new: int
    unchanged: int
    replaced: int
    held: int

    @property
    def sentence(self) -> str:
        return (
            f"Codes for {self.trial}: {self.new:,} new, {self.unchanged:,} unchanged, "
            f"{self.replaced:,} replaced, {self.held:,} held."
        )


class AdverseEventReceipt(Receipt):
    dry_run: bool
    events: int
    new: int
    vanished: int

    @property
    def sentence(self) -> str:
        lead = "Nothing was stored. There would be" if self.dry_run else f"{self.trial} has"
        events = counted(self.events, "adverse event")
        return f"{lead} {events}: {self.new:,} new, {self.vanished:,} vanished."
