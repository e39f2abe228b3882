"""What later checks have found of the looks taken. All of this is closed."""

from typing import Literal

from trialwatch.views.base import View
from trialwatch.views.detail import Crossing, Effect


class Retest(Effect):
    """An arm's test at a past look's cutoff, on the latest data."""

    arm: str
    z: float | None
    crossed: Crossing | None


class Outdated(View):
    """A look that corrections have materially changed, and what it would find now.

    `statement` is an early-phase rule's. With neither that nor `comparisons`, the corrected data
    no longer allow the look at all.
    """

    look: int
    status: Literal["outdated"] = "outdated"
    snapshot: int
    events: int
    result_changes: bool
    comparisons: tuple[Retest, ...] = ()
    statement: str | None = None


class ReviewedLook(View):
    """A look's inputs, as digests: those that it used, and those of the latest data."""

    occasion: str
    used: str
    latest: str
    outdated: Outdated | None = None


class Review(View):
    as_of: str = ""  # the snapshot, codes and looks that it saw
    looks: tuple[ReviewedLook, ...] = ()


class SecondOpinion(View):
    """A survival look computed again by other software. Each list names figures."""

    look: int
    occasion: str
    software: str
    agreed: tuple[str, ...]
    differences: tuple[str, ...]  # with both values
    not_checked: tuple[str, ...]  # with the reason
