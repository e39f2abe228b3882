"""A look (an interim or final analysis) as everyone may see it: upcoming, due or done."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

from trialwatch.views.base import View
from trialwatch.views.early_phase import StageResult
from trialwatch.views.forecast import ConditionForecast, DateForecast, Unit
from trialwatch.views.triggers import Trigger


class Look(View):
    """An interim or final analysis, and what sets it off."""

    number: int
    # The events or outcomes of the first endpoint that it waits for, if it waits for any.
    target: int | None
    unit: Unit = "event"
    trigger: Trigger | None = None  # if the protocol has [[looks]], and this is one of them
    units: Mapping[str, Unit] = {}  # of the trigger's counts, where they differ from `unit`

    @property
    def listed_target(self) -> int:
        """Its target, in a design with a list of counts, where every look has one."""
        assert self.target is not None
        return self.target


class ReachedLook(Look):
    """A look whose trigger has been met, so that it has a data cutoff.

    Planned looks that share a cutoff are one look, under the number of the last of them.
    """

    cutoff: date
    events: int
    counts: Mapping[str, int] = {}  # with [[looks]], each hypothesis's events in all arms together
    merged_targets: tuple[int, ...] = ()
    merged_entries: tuple[int, ...] = ()
    final: bool = False
    extra: bool = False  # called by the statistician; its target is then its events
    declaration: int | None = None  # the one that called it or made it final
    overrun: bool = False  # a final look after a released stop, with the data that came since
    after_redo: int = 0  # how many times looks had been sent back when this one fell due

    @property
    def occasion(self) -> str:
        """Its name among alerts and reports, which a look that is taken again does not share."""
        redo = f"-redo-{self.after_redo}" if self.after_redo else ""
        return f"look-{self.number}{redo}"


class DoneLook(ReachedLook):
    """A look that has been taken, without its unblinded result."""

    state: Literal["done"] = "done"
    randomized: int | None
    pending_events: int | None = None  # dated by the cutoff, and not yet adjudicated
    taken_elsewhere: bool = False  # before the trial came to Trialwatch, which has no result
    # An early-phase result. The open view has it only if the trial is open-label.
    stage: StageResult | None = None


class DueLook(ReachedLook):
    """A look that has been reached and not yet taken, with what it waits for."""

    state: Literal["due"] = "due"
    needs_extract_of: date | None = None  # set while the data settle
    needs_strata: bool = (
        False  # an amendment added a stratum, or other data, that the extract lacks
    )
    needs_approval: bool = False
    needs_release: bool = False  # of the decision after the last interim look, whatever it is
    ratio_adapts: bool = False  # so it also waits to learn when each update took effect
    takes_estimates: bool = False  # so it may also wait for those of an outside model

    @property
    def ready(self) -> bool:
        """Whether nothing that blinded people can see holds the look up."""
        waits = (self.needs_extract_of, self.needs_strata, self.needs_approval, self.needs_release)
        return not any(waits)


class UpcomingLook(Look):
    """A look whose target is still ahead, with the forecast of its date."""

    state: Literal["upcoming"] = "upcoming"
    forecast: DateForecast
    # With a trigger, as in a `LookForecast`.
    conditions: tuple[ConditionForecast, ...] = ()
    probability_superseded: float = 0

    @property
    def is_likely_held(self) -> bool:
        """Whether it is likelier to be held than to fall after the end of its series."""
        return self.probability_superseded < 0.5


AnyLook = DoneLook | DueLook | UpcomingLook


def look_keys(looks: Sequence[DoneLook]) -> tuple[str, ...]:
    """Return the names by which a `LatestResult` records the analyses that it came after."""
    return tuple(look.occasion for look in looks)
