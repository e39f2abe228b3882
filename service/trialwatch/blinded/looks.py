"""Which looks are due, and which lie ahead."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, timedelta

from trialwatch.blinded.state import Approval, Declaration, TrialState
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.views.looks import DoneLook, DueLook, Look, ReachedLook


def due_looks(state: TrialState) -> list[DueLook]:
    """The looks that the latest snapshot allows, in order, each at its own cutoff."""
    reached: list[ReachedLook] = [*state.done]
    due: list[DueLook] = []
    while look := _next_due(state, reached):
        if state.stopped and not _follows_a_stop(state, look):
            break
        reached.append(look)
        due.append(look)
    return due


def planned_after(protocol: Protocol, reached: Sequence[ReachedLook]) -> list[Look]:
    """The planned looks still ahead. An extra look moves their numbers up."""
    if reached and reached[-1].final:
        return []
    last, unit = reached[-1] if reached else None, endpoint_of(protocol).unit
    number, count = (last.number, max(last.events, last.target)) if last else (0, 0)
    targets = [target for target in protocol.design.looks if target > count]
    return [Look(number=k, target=n, unit=unit) for k, n in enumerate(targets, start=number + 1)]


def looks_ahead(state: TrialState, reached: Sequence[ReachedLook]) -> list[Look]:
    """The same, but none past one that is declared final, and none once monitoring has ended."""
    ahead = [] if state.ended else planned_after(state.in_force, reached)
    declared = _next_declaration(state, reached)
    return ahead[:1] if declared and declared.final else ahead


def release_awaited(state: TrialState, reached: Sequence[ReachedLook]) -> bool:
    """It is so whatever the last interim look found, so waiting reveals nothing."""
    interim = len(state.protocol.design.looks) - 1
    released = any(
        each.after_look >= interim and each.decision != "stop" for each in state.releases
    )
    passed = bool(reached) and reached[-1].number == interim
    return state.protocol.awaits_release and passed and not released


def as_done(due: DueLook, randomized: int, pending_events: int) -> DoneLook:
    facts = due.model_dump(include=set(ReachedLook.model_fields))
    return DoneLook(**facts, randomized=randomized, pending_events=pending_events)


def open_declarations(state: TrialState, reached: Sequence[ReachedLook]) -> list[Declaration]:
    """Those that no look in force has used, oldest first.

    They are the latest, which replaces any before it, and those of looks that were sent back.
    """
    spent = {look.declaration for look in reached} | state.withdrawn
    sent_back = {look.declaration for look in state.replaced}
    return [
        each
        for each in state.declarations
        if each.number not in spent and (each.number in sent_back or each is state.declarations[-1])
    ]


def _next_declaration(state: TrialState, reached: Sequence[ReachedLook]) -> Declaration | None:
    """The one that bears on the next look."""
    for each in open_declarations(state, reached):
        if each.cutoff is None:
            made_final = [look.number for look in state.replaced if look.declaration == each.number]
            turn = min(made_final, default=each.after_look + 1)
            ahead = planned_after(state.in_force, reached)
            if ahead and ahead[0].number >= turn:
                return each
        elif each.cutoff <= state.as_of and (each.final or _has_news(state, reached, each.cutoff)):
            return each
    return None


def _has_news(state: TrialState, reached: Sequence[ReachedLook], cutoff: date) -> bool:
    """Whether a look at a cutoff would add to the last. Corrections can leave it nothing to add."""
    count = bisect_right(state.survey.information_days.tolist(), cutoff.toordinal())
    if not reached:
        return count > 0
    return cutoff > reached[-1].cutoff and count > reached[-1].events


def _follows_a_stop(state: TrialState, look: DueLook) -> bool:
    """After a stop there is only the look at overrunning data, and those that were sent back.

    Looks that a wrong extract set off, and that were sent back before the stop, do not count.
    """
    before_stop = sum(order.releases < len(state.releases) for order in state.redo_orders)
    in_force_at_stop = [
        each
        for each in state.replaced
        if not any(
            order.look <= each.number for order in state.redo_orders[each.after_redo : before_stop]
        )
    ]
    owed = (*in_force_at_stop, *state.seen_ahead)
    return look.overrun or any(each.number >= look.number for each in owed)


def _next_due(state: TrialState, reached: Sequence[ReachedLook]) -> DueLook | None:
    design, days = state.in_force.design, state.survey.information_days.tolist()
    ahead = planned_after(state.in_force, reached)
    if not ahead:
        return None
    # Late data can date a target before the last cutoff. Cutoffs and counts still increase.
    earliest, least = (
        (reached[-1].cutoff.toordinal() + (not design.in_order), reached[-1].events)
        if reached
        else (0, 0)
    )
    if reached and (followed := state.protocol.first_stage_days):
        earliest += max(followed - 2, 0)  # the first stage's last subject then has had it all
    day = max(days[ahead[0].target - 1], earliest) if len(days) >= ahead[0].target else None

    declared = _next_declaration(state, reached)
    if declared and declared.cutoff:
        called = declared.cutoff.toordinal()
        if day is not None and day < called and not declared.overrun:
            declared = None  # the planned look comes first
        elif called >= earliest and bisect_right(days, called) > least:
            day = called
        elif declared.final and day is None and state.protocol.first_stage_days:
            day = earliest
    if day is None:
        return None

    count, cutoff = bisect_right(days, day), date.fromordinal(day)
    count = min(count, ahead[0].target) if design.in_order else count
    covered = [look for look in ahead if look.target <= count]
    look = covered[-1] if covered else ahead[0].model_copy(update={"target": count})
    settled = cutoff + timedelta(days=design.settle_days)
    approval = Approval(look=look.number, cutoff=cutoff, snapshot=state.basis.snapshot)
    final = count >= design.looks[-1] or bool(declared and declared.final)
    overrun = bool(declared and declared.overrun)
    return DueLook(
        **dict(look),
        cutoff=cutoff,
        events=count,
        merged_targets=tuple(each.target for each in covered[:-1]),
        final=final,
        extra=not covered,
        declaration=declared.number if declared else None,
        needs_extract_of=settled if settled > state.as_of else None,
        needs_strata=state.survey.unstratified > 0,
        needs_approval=design.approval and approval not in state.approvals,
        needs_release=final and release_awaited(state, reached) and not overrun,
        ratio_adapts=state.protocol.ratio_may_change,
        overrun=overrun,
        after_redo=state.redos,
    )
