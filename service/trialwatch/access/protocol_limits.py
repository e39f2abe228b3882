"""Refusing an admin's protocol that would send the admin results by arm or a source's secret.

An admin can add a protocol. Only the trial's statistician can amend one.
"""

from trialwatch.errors import ForbiddenError
from trialwatch.protocol import Protocol

_INSTEAD = "Add the trial without it, and have the statistician amend the protocol."


def check_for_admin(protocol: Protocol) -> None:
    """Refuse whatever would let results by arm, or a source's secret, reach the admin."""
    if any(recipient.audience != "open" for recipient in protocol.recipients):
        raise ForbiddenError(
            f"Only the trial's statistician can add recipients that are not open. {_INSTEAD}"
        )
    if protocol.feed.redcap:
        raise ForbiddenError(f"Only the trial's statistician can add a REDCap source. {_INSTEAD}")
    # The kind of design is no guide, since randomized arms could be listed as doses.
    if protocol.open_label and len(protocol.arms) > 1:
        raise ForbiddenError(
            "Only the trial's statistician can set open_label where there are several arms or "
            f"doses. {_INSTEAD}"
        )
