"""One hypothesis's own looks, past and expected, and its efficacy bounds over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from trialstats.multiplicity.safe_rule import SafeRuleBounds
from trialstats.multiplicity.spending import EfficacyBounds, FixedInterimBounds, SpendingBounds
from trialstats.sequential.by_information import growing_information, has_grown
from trialwatch.designs.graph.hypotheses import GraphHypothesis
from trialwatch.designs.spending_time import calendar_fraction, expected_counts
from trialwatch.designs.stated_bounds import StatedBounds
from trialwatch.views.looks import Look, ReachedLook
from trialwatch.views.results import ClosedLook, HypothesisResult

_NO_MORE_INFORMATION = "it has no more information than at its last analysis"


@dataclass(frozen=True)
class OwnLook:
    """An analysis of the trial that tests a hypothesis."""

    number: int  # among the trial's analyses
    entry: int | None  # of the protocol's [[looks]]. An extra analysis has none
    count: int
    spending_time: float
    information: float | None = None  # what its bounds correlate by, if not by the count

    @property
    def final(self) -> bool:
        return self.spending_time >= 1


@dataclass(frozen=True)
class PlaceInTrial:
    """An analysis of the trial, between those that came before and those still planned."""

    look: ReachedLook
    earlier: Sequence[ReachedLook]
    ahead: Sequence[Look]


def taken_at(
    hypothesis: GraphHypothesis,
    place: PlaceInTrial,
    before: Sequence[OwnLook],
    count: int,
    z: float | None,
    own_information: float | None = None,
) -> OwnLook | str:
    """Return an analysis as one of the hypothesis's own looks, or else why it is not."""
    look = place.look
    entry = hypothesis.entry_at(look)
    has_looks_ahead = any(hypothesis.entry_at(each) for each in place.ahead)
    is_still_due = bool(entry) or has_looks_ahead
    if (before and before[-1].final) or (not is_still_due and _has_passed(hypothesis, place)):
        return "its final analysis was an earlier one"
    if look.overrun and place.earlier:
        return "the trial stopped for its results, which chose the time of this analysis"
    is_extra = look.extra and hypothesis.takes_extra_looks
    if not (entry or is_extra or look.final):
        return "the protocol does not test it at this analysis"
    if z is None:
        return "the data give no test statistic"
    if before and count <= before[-1].count:
        return _NO_MORE_INFORMATION
    time = spending_time(hypothesis, count, entry, look.cutoff) if has_looks_ahead else 1.0
    if time <= 0:
        return "its time to spend alpha has not begun"
    time = max(time, before[-1].spending_time if before else 0)
    information = None
    if hypothesis.endpoint.correlation == "information":
        information = own_information or 0.0
    own = OwnLook(look.number, entry, count, time, information)
    return _NO_MORE_INFORMATION if is_stalled([*before, own]) and not own.final else own


def is_stalled(looks: Sequence[OwnLook]) -> bool:
    """Return whether the test's own information failed to grow at the last of these looks."""
    *before, last = looks
    so_far = max((each.information or 0 for each in before), default=0)
    return last.information is not None and not has_grown(last.information, so_far)


def may_test(hypothesis: GraphHypothesis, place: PlaceInTrial) -> bool:
    """Return whether an analysis may be one of the hypothesis's own, whatever the data show."""
    look = place.look
    if hypothesis.entry_at(look):
        return True
    is_called = look.final or (look.extra and hypothesis.takes_extra_looks)
    return is_called and not _has_passed(hypothesis, place)


def _has_passed(hypothesis: GraphHypothesis, place: PlaceInTrial) -> bool:
    """Return whether its last entry was answered before, and is not the protocol's last."""
    answered = [each.trigger.entry for each in place.earlier if each.trigger]
    goes_to_the_end = hypothesis.entries[-1] == len(hypothesis.endpoint.protocol.looks)
    return not goes_to_the_end and hypothesis.entries[-1] <= max(answered, default=0)


def result_of(hypothesis: GraphHypothesis, look: ClosedLook) -> HypothesisResult:
    return next(each for each in look.hypotheses if each.name == hypothesis.name)


def recorded(hypothesis: GraphHypothesis, done: Sequence[ClosedLook]) -> list[OwnLook]:
    """Return those that are done, with the counts and spending times that they had then."""
    looks = []
    for look in done:
        result = result_of(hypothesis, look)
        if result.tested and result.spending_time:
            entry = hypothesis.entry_at(look)
            information = result.bounds_information
            time = result.spending_time
            looks.append(OwnLook(look.number, entry, result.events, time, information))
    return looks


def spending_time(
    hypothesis: GraphHypothesis, count: int, entry: int | None, cutoff: date | None
) -> float:
    """Return the spending time of a look that is not its last. Its `cutoff` may be unknown."""
    if hypothesis.spending == "calendar" and cutoff:
        return min(calendar_fraction(hypothesis.endpoint.protocol.plan, cutoff), 1.0)
    if hypothesis.spending == "smaller" and entry:
        count = min(count, hypothesis.planned_by_entry.get(entry, count))
    if hypothesis.planned is None:  # its bounds are stated, so any time short of the end will do
        return count / (count + 1)
    return min(count / hypothesis.planned, 1.0)


def expected(
    hypothesis: GraphHypothesis, done: Sequence[OwnLook], ahead: Sequence[Look], count_now: int
) -> list[OwnLook]:
    """Return those still to come, at the counts that the protocol leads one to expect."""
    own = [look for look in ahead if hypothesis.entry_at(look)]
    if not own or hypothesis.planned is None or (done and done[-1].final):
        return []
    entries = [hypothesis.entry_at(look) or 0 for look in own]
    stated = [hypothesis.planned_by_entry.get(entry) for entry in entries]
    counts = expected_counts(
        stated, max(count_now, done[-1].count if done else 0), hypothesis.planned
    )
    looks: list[OwnLook] = []
    time = done[-1].spending_time if done else 0.0
    for look, entry, count in zip(own, entries, counts, strict=True):
        cutoff = look.trigger.on if look.trigger else None
        time = (
            1.0 if look is own[-1] else max(time, spending_time(hypothesis, count, entry, cutoff))
        )
        looks.append(OwnLook(look.number, entry, count, time))
        if looks[-1].final:
            break
    return looks


def efficacy_bounds(hypothesis: GraphHypothesis, looks: Sequence[OwnLook]) -> EfficacyBounds:
    if is_stalled(looks):  # a final look, which is tested all the same
        as_if_grown = [*looks[:-1], replace(looks[-1], information=None)]
        return SafeRuleBounds(_with_independent_increments(hypothesis, as_if_grown), only_last=True)
    bounds = _with_independent_increments(hypothesis, looks)
    return SafeRuleBounds(bounds) if hypothesis.endpoint.correlation == "unknown" else bounds


def _with_independent_increments(
    hypothesis: GraphHypothesis, looks: Sequence[OwnLook]
) -> SpendingBounds | FixedInterimBounds:
    counts = [look.count for look in looks]
    information = tuple(map(float, counts))
    if any(look.information for look in looks):
        own = [look.information for look in looks]
        information = tuple(growing_information(counts, own).tolist())
    efficacy = hypothesis.efficacy
    if isinstance(efficacy, StatedBounds):
        z = tuple(hypothesis.stated_at(efficacy.as_z() or (), look.entry) for look in looks)
        return FixedInterimBounds(z, information, looks[-1].final)
    entries = hypothesis.entries
    numbers = tuple(entries.index(look.entry or entries[-1]) + 1 for look in looks)
    return SpendingBounds(
        efficacy=efficacy.on_z(len(looks)),
        information=information,
        spending_time=tuple(look.spending_time for look in looks),
        look_numbers=numbers if efficacy.cumulative else None,
        skipped=frozenset(k for k, number in enumerate(numbers) if number in efficacy.skip),
    )
