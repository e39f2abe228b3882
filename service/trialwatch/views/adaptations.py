"""The closed sentences and tables on a trial's size, arms and allocation."""

from collections.abc import Iterator, Sequence

from trialwatch.views.allocation import AllocationOrder, AllocationReview
from trialwatch.views.closed import ClosedView
from trialwatch.views.grids import Grid
from trialwatch.views.results import ClosedLook
from trialwatch.views.verdicts import effect
from trialwatch.wording import counted, percent


def advice(look: ClosedLook, *, pending: bool = True) -> str:
    if (found := look.advice) is None:
        return ""
    words = []
    if len(look.comparisons) > 1:
        words.append(
            f"The best arm at look {look.number} is {found.arm}."
            + " Selecting it is advice until the committee records which arms it drops." * pending
        )
    if found.target is None:
        return " ".join(words)
    planned, target = f"{found.planned_target:,}", counted(found.target, look.unit)
    words.append(f"The result of look {look.number} is in the {found.zone} zone.")
    if found.target == found.planned_target:
        words.append(
            f"The final target stays at {target}, where conditional power is "
            f"{percent(found.planned_power)} if the trend holds."
        )
    else:
        words.append(
            f"The rule raises the final target from {planned} to {target}, and conditional power "
            f"from {percent(found.planned_power)} to {percent(found.new_power)} if the trend holds."
        )
    waits = "The final look waits until the committee releases its decision."
    return " ".join(words + [waits] * pending)


def pending_advice(view: ClosedView) -> str:
    """That of the last look, until a decision after it is released."""
    released = any(
        each.after_look >= look.number for each in view.decisions for look in view.done[-1:]
    )
    return advice(view.done[-1]) if view.done and not released else ""


def order(found: AllocationOrder) -> str:
    chances = ", ".join(f"{arm} {share:.1%}" for arm, share in found.probabilities.items())
    block = ":".join(map(str, found.block.values()))
    name = f"Update {found.update}, for period {found.period}" if found.update else "As planned"
    since = f" It is in effect from {found.effective_on}." if found.effective_on else ""
    return f"{name}: {chances}; as a block, {block}.{since}"


def cautions(found: AllocationReview | None) -> Iterator[str]:
    if found is None:
        return
    if not found.followed:
        strays = ", ".join(str(each.number) for each in found.periods if not each.followed)
        where = f"in period {strays}" if strays else "over the periods together"
        yield (
            "The randomization system does not seem to follow the updates: its shares differ from "
            f"them by more than chance {where}."
        )
    begun = {each.number for each in found.periods}
    begun |= {each.period for each in found.updates if each.effective_on}
    if found.period > 1 and found.period not in begun:
        yield (
            f"Allocation update {found.update} is not yet known to be in effect. "
            "An analysis of subjects randomized since then waits for its acknowledgment."
        )


def periods(found: AllocationReview, arms: Sequence[str]) -> Grid:
    def cell(count: int, total: int, target: float | None) -> str:
        return f"{count:,} ({count / total:.0%}{'' if target is None else f' of {target:.0%}'})"

    rows = [
        [
            str(each.number),
            f"{each.first_on} to {each.last_on}",
            *(
                cell(count, sum(each.randomized), each.target[k] if each.target else None)
                for k, count in enumerate(each.randomized)
            ),
        ]
        for each in found.periods
    ]
    return Grid([">Period", "Randomized", *(f">{arm}" for arm in arms)], rows)


def unstratified(look: ClosedLook, measure: str) -> Grid:
    rows = [
        [each.arm, effect(each), effect(each.unstratified)]
        for each in look.comparisons
        if each.unstratified
    ]
    within = f"{measure.capitalize()} within periods"
    return Grid(["Arm", within, "Ignoring periods: for comparison only"], rows)
