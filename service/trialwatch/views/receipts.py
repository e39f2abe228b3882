"""What the sender of a file is told."""

from datetime import date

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

    @property
    def sentence(self) -> str:
        looks = f"{counted(len(self.looks), 'look')}, at {', '.join(map(str, self.looks))} events"
        return f"Trial {self.trial} is at protocol version {self.protocol_version}, with {looks}."


class FeedReceipt(Receipt):
    as_of: date
    snapshot: int
    stored: bool
    subjects: int
    new: int
    changed: int
    vanished: int

    @property
    def sentence(self) -> str:
        if not self.stored:
            return f"This extract is already snapshot {self.snapshot}. Nothing changed."
        return (
            f"Stored snapshot {self.snapshot} of {self.trial}, as of {self.as_of}: "
            f"{counted(self.subjects, 'subject')} ({self.new:,} new, "
            f"{self.changed:,} changed, {self.vanished:,} vanished)."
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
