"""The message that is handed to the webhook or the email channel, and how sending it fails."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from trialwatch.protocol import Recipient
from trialwatch.views.notices import Notice

_BLOCK = 4096  # bytes; the longest notice fits in one
_MARKINGS = {
    "closed": "CONFIDENTIAL. For the committee and its statistician only. Do not forward.",
    "randomization": "CONFIDENTIAL. Not for the trial team. Do not forward.",
}


@dataclass(frozen=True)
class Message:
    """One notice, addressed to one recipient."""

    id: str
    trial: str
    recipient: Recipient
    notice: Notice
    raised_at: datetime
    sent_at: datetime
    link: str | None
    report: bytes | None  # the open report as PDF, for a recipient who asked for it

    @property
    def subject(self) -> str:
        """The same for every notice of an occasion, so it states no result."""
        return f"[{self.trial}] {self.notice.topic}"

    @property
    def paragraphs(self) -> list[str]:
        marking = _MARKINGS.get(self.recipient.audience)
        return [text for text in (marking, self.notice.text, self.link) if text]

    def padding(self, size: int) -> int:
        """Return how many bytes to add, so that a closed message's size does not tell its words."""
        return 0 if self.recipient.audience == "open" else -size % _BLOCK


class DeliveryError(Exception):
    """A message was not accepted. The text is safe to log: it has no address and no content.

    `permanent`: trying again cannot help. `wait`: the receiver is busy or silent, so nothing more
    is sent to it in this pass, nor sooner than that.
    """

    def __init__(self, why: str, *, permanent: bool = False, wait: timedelta | None = None) -> None:
        super().__init__(why)
        self.permanent = permanent
        self.wait = wait


class NotSetUpError(DeliveryError):
    """A setting is missing or wrong, here or at the receiver. The message stays due."""
