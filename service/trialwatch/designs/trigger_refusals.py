"""Why a protocol's [[looks]] cannot be kept, and why an amendment cannot move them."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import pairwise

from trialstats.arguments import suggestion
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.triggers import triggers_after
from trialwatch.protocol import Protocol
from trialwatch.protocol.looks import MOST_LOOKS, ONLY_ENDPOINT, LookTable
from trialwatch.protocol.plan import PlanTable

_WOULD_DELAY = "once results have been seen, since it could put off a final analysis"


def of_entries(protocol: Protocol, counts: Collection[str]) -> Iterator[Refusal]:
    """Yield the triggers that name none of the `counts`, can never be met, or are out of order."""
    entries = protocol.looks
    for position, entry in enumerate(entries):
        for key, why in _faults_of(entry, protocol.plan, counts):
            yield f"looks.{position}.{key}", why
    if entries[-1].is_open_ended:
        why = "is the last, and never ends. Give it until or times, or add a final analysis."
        yield f"looks.{len(entries) - 1}", why
    elif len(triggers_after(entries, None, protocol.plan.ends_on)) > MOST_LOOKS:
        yield "looks", f"are more than {MOST_LOOKS} analyses."
    yield from _out_of_order(entries)


def of_moved_entries(
    old: Sequence[LookTable], new: Sequence[LookTable], answered: int
) -> Iterator[str]:
    """Yield the changes to those that are answered, and those that could hold up a later one."""
    if new[:answered] != old[:answered]:
        yield f"looks: cannot change up to item {answered}, where analyses are already taken."
        return
    for position, (entry, following) in enumerate(pairwise(new)):
        if entry in old or entry.every_months:
            continue
        later_ones = [following.model_copy(update={"latest": None}), *old[position : position + 1]]
        if not any(_why_not_after(entry, each) for each in later_ones):
            yield (
                f"looks, item {position + 1}: cannot move past the next analysis's own conditions "
                f"{_WOULD_DELAY}. `trialwatch look cutoff` fixes another date, on the record."
            )


def of_moved_enrollment(
    old: PlanTable, new: PlanTable, last_randomized_on: date | None
) -> Iterator[str]:
    """Yield the changes to the day from which follow-up is counted. Its end may be declared."""
    why = f"{_WOULD_DELAY} that waits for the last subject"
    if new.subjects != old.subjects:
        yield f"plan.subjects: cannot change {why}."
    if new.enrollment_ends_on not in (old.enrollment_ends_on, last_randomized_on or date.min):
        yield (
            "plan.enrollment_ends_on: can only become the day of the last randomization "
            f"({last_randomized_on}) {why}."
        )


def _faults_of(entry: LookTable, plan: PlanTable, counts: Collection[str]) -> Iterator[Refusal]:
    for name, target in entry.events.items():
        if name not in counts:
            yield "events", _unknown_count(name, counts)
        elif plan.subjects and target > plan.subjects:
            yield "events", f"{target:,} can never be reached by {plan.subjects:,} subjects."
    knows_the_end = plan.subjects or plan.enrollment_ends_on
    if entry.days_after_last_subject is not None and not knows_the_end:
        yield "days_after_last_subject", "needs plan.subjects, to know who is the last."
    for key, day in (("on", entry.on), ("latest", entry.latest)):
        if day and plan.starts_on and day < plan.starts_on:
            yield key, "is before plan.starts_on."


def _unknown_count(name: str, counts: Collection[str]) -> str:
    if [*counts] == [ONLY_ENDPOINT]:
        return "must be a number, since there is only one thing to count."
    if name == ONLY_ENDPOINT:
        return f"must name its hypothesis, as in events = {{ {next(iter(counts))} = 200 }}."
    hint = suggestion(name, counts) or f" Known: {', '.join(counts)}."
    return f"{name} is not a hypothesis.{hint}"


def _out_of_order(entries: Sequence[LookTable]) -> Iterator[Refusal]:
    """Yield the analyses that could never come after the one before."""
    for position, (before, entry) in enumerate(pairwise(entries)):
        if before.is_open_ended and entry.every_months:
            yield f"looks.{position}", "needs until or times, since another series follows."
    for position, entry in enumerate(entries):
        for number, before in enumerate(entries[:position], start=1):
            if why := _why_not_after(entry, before):
                yield f"looks.{position}", f"cannot come after analysis {number}: {why}."
                break


def _why_not_after(entry: LookTable, before: LookTable) -> str | None:
    """Return why one analysis is sure to be met by the time that another is, if it is."""
    if before.whichever == "earlier":
        return None
    not_before = triggers_after([before], None, None)[-1].on
    if entry.latest and not_before and entry.latest <= not_before:
        return f"its latest is not after {not_before}"
    if before.latest and not (entry.latest and entry.latest <= before.latest):
        return None
    implied = [target <= before.events.get(name, 0) for name, target in entry.events.items()]
    if entry.on:
        implied.append(not_before is not None and entry.on <= not_before)
    if (days := entry.days_after_last_subject) is not None:
        waited = before.days_after_last_subject
        implied.append(waited is not None and days <= waited)
    is_met_already = any(implied) if entry.whichever == "earlier" else all(implied)
    return "its conditions hold by then already" if is_met_already else None
