"""What the statistician has declared and the committee has decided. All of this is closed."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Literal

from trialwatch.views.base import View
from trialwatch.views.estimates import Crossing as Crossing
from trialwatch.views.open import DecisionKind


class Withdrawal(View):
    """A declaration or a decision, taken back before it had its effect."""

    of: Literal["declaration", "decision"]
    number: int  # of the declaration or the decision
    reason: str
    by: str
    withdrawn_at: datetime


class DeclarationRecord(View):
    """The statistician's declaration of an extra look, a final one or a cutoff, before its test."""

    number: int
    extra: bool
    final: bool
    reason: str
    by: str
    declared_at: datetime
    power_was_seen: bool  # conditional power had been computed since the last look
    endpoint_was_shown: bool = False  # by arm, in the safety tables
    warning: str | None = None
    cutoff: date | None = None  # agreed for the next planned look
    withdrawn: Withdrawal | None = None


class CommitteeDecision(View):
    """A decision of the committee as it was recorded, whether or not it has been released."""

    number: int
    decision: DecisionKind
    after_look: int
    minutes: str
    by: str
    recorded_at: datetime
    target: int | None = None
    dropped: tuple[str, ...] = ()
    later_data_seen: bool = False  # by arm, and since that look
    extract_of: date | None = None  # the latest when it was recorded
    after_redo: int = 0  # how many times looks had been sent back by then
    released: bool = False
    withdrawn: Withdrawal | None = None


def unreleased(decisions: Sequence[CommitteeDecision]) -> list[CommitteeDecision]:
    """Return the decisions since the last release that have not been withdrawn.

    A release covers the decisions before it.
    """
    last_released = max((each.number for each in decisions if each.released), default=0)
    return [each for each in decisions if each.number > last_released and not each.withdrawn]
