"""Updates of the allocation, and the periods that they open. All of this is closed."""

from datetime import date

from trialwatch.views.base import View


class AllocationInstruction(View):
    """The allocation probabilities for the randomization system. Update 0 is the protocol's."""

    update: int
    period: int
    probabilities: dict[str, float]
    block: dict[str, int]  # places in a permuted block, which approximate the probabilities
    effective_on: date | None = None


class IssuedUpdate(AllocationInstruction):
    """An update of the allocation probabilities, with the data that it was computed from."""

    made_on: date
    as_of: date
    randomized: int
    events: int
    step: int  # of the schedule, up to which it has served
    extract_of: date | None = None  # the latest when it was made; `as_of` may be a look's cutoff
    after_redo: int = 0  # how many times looks had been sent back by then


class UpdateAdoption(View):
    """The day from which the randomization system followed an update."""

    update: int
    effective_on: date


class AllocationHistory(View):
    """The day on which each later period began, and the arms that the committee has dropped."""

    periods: tuple[tuple[int, date], ...] = ()
    dropped: tuple[str, ...] = ()
    lingering: tuple[str, ...] = ()  # dropped since the last look, once later data had been seen
    ratio_changes: tuple[date, ...] = ()  # days from which an amended ratio may have applied


class AllocationPeriod(View):
    """The subjects randomized to each arm in one period, against the target shares.

    `target` is absent if the codes name a period that no update opened.
    """

    number: int
    first_on: date
    last_on: date
    target: tuple[float, ...] | None
    randomized: tuple[int, ...]
    followed: bool


class AllocationReview(AllocationInstruction):
    """The latest update, and how the randomization has gone."""

    updates: tuple[IssuedUpdate, ...]
    periods: tuple[AllocationPeriod, ...]
    followed: bool  # in every period, and over all of them together
