"""What a channel is handed, and how it fails."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from trialwatch.protocol import Recipient
from trialwatch.views.notices import Notice


@dataclass(frozen=True)
class Message:
    trial: str
    recipient: Recipient
    notice: Notice
    raised_at: datetime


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
    """A setting is missing or wrong, so nothing was tried. The message stays due."""
