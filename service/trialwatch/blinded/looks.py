"""Which looks are due, and which lie ahead."""

from collections.abc import Sequence
from datetime import date, timedelta

from trialwatch.blinded.declarations import Approval, Declaration
from trialwatch.blinded.state import TrialState
from trialwatch.views.looks import DoneLook, DueLook, Look, ReachedLook


def due_looks(state: TrialState) -> list[DueLook]:
    """Return the looks that the latest snapshot allows, in order, each at its own cutoff."""
    due: list[DueLook] = []
    while look := _next_due(state, [*state.done, *due]):
        if state.stopped and not _may_follow_a_stop(state, look):
            break
        due.append(look)
    return due


def looks_ahead(state: TrialState, reached: Sequence[ReachedLook]) -> list[Look]:
    """Return the planned looks to come: none past one declared final, and none after the end."""
    ahead = [] if state.ended else state.released_design.looks_after(reached)
    declared = _next_declaration(state, reached)
    return ahead[:1] if declared and declared.final else ahead


def release_awaited(state: TrialState, reached: Sequence[ReachedLook]) -> bool:
    """Return whether the final look waits for the committee to release a decision.

    It does so whatever the last interim look found, so waiting reveals nothing.
    """
    decision_look = state.design.decision_look
    if not reached or reached[-1].number != decision_look:
        return False
    return not any(
        release.after_look >= decision_look and release.decision != "stop"
        for release in state.releases
    )


def as_done(due: DueLook, randomized: int, pending_events: int) -> DoneLook:
    facts = due.model_dump(include=set(ReachedLook.model_fields))
    return DoneLook(**facts, randomized=randomized, pending_events=pending_events)


def open_declarations(state: TrialState, reached: Sequence[ReachedLook]) -> list[Declaration]:
    """Return the declarations that no look in force has used, oldest first.

    They are the latest, which replaces any before it, and those of looks that were sent back.
    """
    spent = {look.declaration for look in reached} | state.withdrawn_declarations
    sent_back = {look.declaration for look in state.replaced}
    return [
        each
        for each in state.declarations
        if each.number not in spent and (each.number in sent_back or each is state.declarations[-1])
    ]


def agreed_cutoff(state: TrialState, reached: Sequence[ReachedLook]) -> date | None:
    """Return the cutoff that the next look is to have whatever its trigger, if one is agreed."""
    declared = _next_declaration(state, reached)
    return declared.cutoff if declared and declared.agreed else None


def _next_declaration(state: TrialState, reached: Sequence[ReachedLook]) -> Declaration | None:
    """Return the declaration that bears on the next look."""
    for declared in open_declarations(state, reached):
        if declared.cutoff is None:
            replaced = [
                look.number for look in state.replaced if look.declaration == declared.number
            ]
            meant_look = min(replaced, default=declared.after_look + 1)
            ahead = state.released_design.looks_after(reached)
            if ahead and ahead[0].number >= meant_look:
                return declared
        elif _can_be_used(state, reached, declared, declared.cutoff):
            return declared
    return None


def _can_be_used(
    state: TrialState, reached: Sequence[ReachedLook], declared: Declaration, cutoff: date
) -> bool:
    if declared.agreed:
        return not reached or cutoff > reached[-1].cutoff
    return cutoff <= state.as_of and (declared.final or _has_new_data(state, reached, cutoff))


def _has_new_data(state: TrialState, reached: Sequence[ReachedLook], cutoff: date) -> bool:
    """Return whether a look at a cutoff would add to the last. After corrections, it may not."""
    last = reached[-1] if reached else None
    is_later = last is None or cutoff > last.cutoff
    return is_later and state.milestones.adds_to(last, cutoff.toordinal())


def _may_follow_a_stop(state: TrialState, look: DueLook) -> bool:
    """Return whether a look is the one at overrunning data, or one that was sent back.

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
    owed = (*in_force_at_stop, *state.looks_to_retake)
    return look.overrun or any(each.number >= look.number for each in owed)


def _next_due(state: TrialState, reached: Sequence[ReachedLook]) -> DueLook | None:
    design = state.released_design
    ahead = design.looks_after(reached)
    if not ahead:
        return None
    day, declared = _next_cutoff(state, reached, ahead)
    if day is None:
        return None

    look = design.look_at(
        ahead,
        state.milestones,
        day,
        agreed=bool(declared and declared.agreed),
        declared_final=bool(declared and declared.final),
    )
    settled_on = look.cutoff + timedelta(days=design.table.settle_days)
    approval = Approval(look=look.number, cutoff=look.cutoff, snapshot=state.provenance.snapshot)
    overrun = bool(declared and declared.overrun)
    return DueLook(
        **look.model_dump(exclude_unset=True),
        declaration=declared.number if declared else None,
        needs_extract_of=settled_on if settled_on > state.complete_to else None,
        needs_strata=state.lacks_columns,
        needs_approval=design.table.approval and approval not in state.approvals,
        needs_release=look.final and release_awaited(state, reached) and not overrun,
        ratio_adapts=design.ratio_may_change,
        takes_estimates=design.takes_estimates,
        overrun=overrun,
        after_redo=state.redos,
    )


def _next_cutoff(
    state: TrialState, reached: Sequence[ReachedLook], ahead: Sequence[Look]
) -> tuple[int | None, Declaration | None]:
    """Return the day number of the next look's cutoff, if it has come, and its declaration."""
    # Late data can date a target before the last cutoff. Cutoffs and counts still increase.
    earliest = state.design.earliest_cutoff(reached[-1]) if reached else 0
    planned = _planned_cutoff(state, ahead, earliest)

    declared = _next_declaration(state, reached)
    if declared is None or declared.cutoff is None:
        return planned, declared
    called = declared.cutoff.toordinal()
    if declared.agreed:
        day = state.design.first_day_to_analyze(called, reached, state.milestones)
        return (day if day and day <= state.as_of.toordinal() else None), declared
    if planned is not None and planned < called and not declared.overrun:
        return planned, None  # the planned look comes first
    if called >= earliest and state.milestones.adds_to(reached[-1] if reached else None, called):
        return called, declared
    if planned is None and declared.final:
        return state.design.cutoff_without_new_data(earliest), declared
    return planned, declared


def _planned_cutoff(state: TrialState, ahead: Sequence[Look], earliest: int) -> int | None:
    """Return the day number of the cutoff that the protocol gives the next look, if it has come."""
    met = state.released_design.next_cutoff(ahead, state.milestones)
    if met is None:
        return None
    if state.design.table.cutoff == "extract":
        # A look that is taken again keeps its cutoff, or a redo would be a way to try more data.
        seen = (look.cutoff for look in state.looks_to_retake if look.number >= ahead[0].number)
        deadlines = [look.trigger.latest for look in ahead if look.trigger and look.trigger.latest]
        met = max(met, min([state.as_of, *seen, *deadlines]).toordinal())
    return max(met, earliest)
