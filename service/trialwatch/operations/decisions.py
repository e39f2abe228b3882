"""Recording, withdrawing and releasing the DMC's decisions. Each is closed until released."""

from collections.abc import Sequence

import numpy as np

from trialstats.arguments import suggestion
from trialstats.simulation.inputs import subjects_for_target
from trialwatch.alerts import outbox
from trialwatch.blinded.looks import release_awaited
from trialwatch.blinded.notices import decision_released
from trialwatch.blinded.state import TrialState
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.operations.look_actions import between_cycles
from trialwatch.operations.status import closed_records
from trialwatch.protocol.text import statement
from trialwatch.store import recorded_actions
from trialwatch.unblinded import allocation
from trialwatch.unblinded.data_cuts import allocation_history
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.decisions import CommitteeDecision, Withdrawal, unreleased
from trialwatch.views.open import DecisionKind, ReleasedDecision


def record(
    installation: Installation,
    trial_id: str,
    kind: DecisionKind,
    minutes: str,
    target: int | None = None,
    drop: Sequence[str] = (),
) -> CommitteeDecision:
    """Record a decision. Its `minutes` stay closed, and arms in `drop` close to entry at once."""
    with between_cycles(installation, trial_id) as (records, state):
        if (target or drop) and (kind == "stop" or state.concluded):
            raise InputError("A trial that ends has no new target, and no arm to drop.")
        if target or drop:
            state.refuse_until_retaken("No target can be set, and no arm dropped,")
        decision = CommitteeDecision(
            number=recorded_actions.next_number(records.tx, "decision"),
            decision=kind,
            after_look=state.last_look,
            minutes=statement("minutes", minutes),
            by=records.tx.actor,
            recorded_at=records.tx.now,
            target=None if kind == "stop" else _final_target(records, state, target),
            dropped=() if kind == "stop" else _dropped(records, state, drop),
            later_data_seen=_later_data_seen(records, state),
            extract_of=state.as_of if state.has_feed else None,
            after_redo=state.redos,
        )
        records.add_act("decision", decision)
        if decision.dropped:
            allocation.reallocate(records, state)
    return decision


def withdraw(
    installation: Installation, trial_id: str, reason: str, number: int | None = None
) -> Withdrawal:
    """Take back a decision that nobody outside has been told, by default the latest.

    The arms that it dropped open again at once.
    """
    reason = statement("reason", reason, required=True)
    with between_cycles(installation, trial_id) as (records, state):
        waiting = [
            each for each in unreleased(records.decisions()) if number in (None, each.number)
        ]
        if not waiting:
            which = (
                f"Decision {number} cannot be withdrawn" if number else "There is none to withdraw"
            )
            raise InputError(
                f"{which}: only a decision that came after the last release can be. "
                "Record a new decision instead."
            )
        if waiting[-1].dropped:
            state.refuse_until_retaken("No arm can open again")
            if state.last_look > waiting[-1].after_look:
                raise InputError(
                    f"Decision {waiting[-1].number} cannot be withdrawn: analysis "
                    f"{state.last_look} has been taken without the arms that it dropped."
                )
        withdrawal = Withdrawal(
            of="decision",
            number=waiting[-1].number,
            reason=reason,
            by=records.tx.actor,
            withdrawn_at=records.tx.now,
        )
        records.add_act("decision-withdrawal", withdrawal)
        if waiting[-1].dropped:
            allocation.reallocate(records, state)
    return withdrawal


def unreleased_drops(installation: Installation, trial_id: str) -> tuple[str, ...]:
    """Return the arms that the next release will say are dropped."""
    with installation.reading(trial_id) as tx:
        return _unreleased_drops(
            closed_records(installation, tx).standing_decisions(), TrialState.load(tx)
        )


def release(
    installation: Installation, trial_id: str, words: str, number: int | None = None
) -> ReleasedDecision:
    """Tell everyone the latest decision, with `words`. `number` is the one that was meant."""
    with between_cycles(installation, trial_id) as (records, state):
        decisions = records.standing_decisions()
        if not decisions or decisions[-1].released:
            raise InputError("There is no decision to release. Record one first.")
        if number not in (None, decisions[-1].number):
            raise InputError(
                f"The latest decision is number {decisions[-1].number}. Check that one."
            )
        if state.was_sent_back(decisions[-1].after_look, decisions[-1].after_redo):
            raise InputError(
                f"Decision {decisions[-1].number} was made on an analysis that has since been sent "
                "back. Record the committee's decision again."
            )
        if decisions[-1].decision != "stop":
            _dropped(records, state, ())  # a drop that the design needs may have been withdrawn
        target = None if state.resized else decisions[-1].target
        if target and state.concluded:
            raise InputError("The final look has been taken. Record a decision without a target.")
        released = ReleasedDecision(
            decision=decisions[-1].decision,
            after_look=decisions[-1].after_look,
            statement=statement("statement", words),
            released_at=records.tx.now,
            target=target,
            subjects=_subjects_for(state, target),
            dropped=_unreleased_drops(decisions, state),
        )
        occasion = f"decision-{records.add_release(decisions[-1], released)}"
        outbox.enqueue(records.tx, occasion, [decision_released(trial_id, released)])
    return released


def _unreleased_drops(decisions: Sequence[CommitteeDecision], state: TrialState) -> tuple[str, ...]:
    told = {arm for each in state.releases for arm in each.dropped}
    return tuple(arm for each in decisions for arm in each.dropped if arm not in told)


def _final_target(records: ClosedRecords, state: TrialState, chosen: int | None) -> int | None:
    """Return the committee's own, or its last if that is not released, or else the rule's."""
    looks = records.looks()
    if chosen is None:
        earlier = [
            each
            for each in records.standing_decisions()
            if each.after_look == state.last_look
            and not state.was_sent_back(each.after_look, each.after_redo)
        ]
        if earlier and earlier[-1].target and not (earlier[-1].released or state.concluded):
            return earlier[-1].target
        advice = looks[-1].advice if release_awaited(state, state.done) else None
        return advice.target if advice else None
    state.design.check_new_target()
    if not looks or state.last_look != len(state.design.table.looks) - 1 or state.resized:
        raise InputError("target: can be set once, after the last interim look.")
    if _later_data_seen(records, state):
        raise InputError("target: cannot be set, since later data have been seen unblinded.")
    reestimation = state.protocol.reestimation
    most = reestimation.max_target if reestimation else None
    if not state.last_count < chosen <= (most or 10**9):
        limit = f", and at most reestimation.max_size, {most:,}" if most else ""
        raise InputError(f"target: must be above the last look's {state.last_count:,}{limit}.")
    return chosen


def _dropped(records: ClosedRecords, state: TrialState, names: Sequence[str]) -> tuple[str, ...]:
    """Return the arms to drop in the protocol's order, if the design can go on with the rest."""
    already = allocation_history(records).dropped
    open_arms = [arm for arm in state.protocol.arms[1:] if arm not in already]
    if names:
        _check_drop(state, names, open_arms)
    kept = [arm for arm in open_arms if arm not in names]
    if release_awaited(state, state.done) and len(kept) > 1:
        advice = records.looks()[-1].advice
        assert advice
        raise InputError(f"drop: one arm alone goes on in this design. The best is {advice.arm}.")
    return tuple(arm for arm in open_arms if arm in names)


def _check_drop(state: TrialState, names: Sequence[str], open_arms: Sequence[str]) -> None:
    state.design.check_dropping_arms()
    for name in names:
        if name not in open_arms:
            hint = suggestion(name, open_arms)
            raise InputError(f"drop: {name!r} is not an experimental arm still in the trial.{hint}")
    if set(names) == set(open_arms):
        raise InputError("drop: would leave no experimental arm. Record a stop instead.")
    if not state.has_feed:
        raise InputError("drop: the trial has not begun. Amend its protocol instead.")
    if state.design.decision_look and not state.done:
        raise InputError("drop: in this design, arms are dropped after the first look.")


def _later_data_seen(records: ClosedRecords, state: TrialState) -> bool:
    """Return whether data since the last look were seen, in conditional power or in a ratio."""
    counts = []
    if state.protocol.randomization:
        counts += [update.events for update in records.updates()]
    if check := records.power_check():
        counts.append(check.events)
    return max(counts, default=0) > state.last_count


def _subjects_for(state: TrialState, target: int | None) -> int | None:
    """Return the subjects for a target of outcomes. More events may need only more time."""
    planned = state.protocol.plan.subjects
    if not (target and planned) or state.design.trigger_endpoint.unit == "event":
        return None
    return int(subjects_for_target(planned, state.design.table.looks[-1], np.array(target)))
