"""The committee's decisions. One is closed until it is released."""

from trialwatch.alerts import outbox
from trialwatch.blinded.notices import decision_released
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.operations.governance import between_cycles
from trialwatch.operations.status import closed_records
from trialwatch.protocol.text import statement
from trialwatch.store import acts, findings
from trialwatch.views.closed import Decision
from trialwatch.views.open import Release, Verdict


def record(installation: Installation, trial_id: str, verdict: Verdict, minutes: str) -> Decision:
    """`minutes` stay closed, even once the decision is released."""
    with installation.writing(trial_id) as tx:
        look = findings.newest(tx, "look")
        decision = Decision(
            number=acts.next_number(tx, "decision"),
            decision=verdict,
            after_look=look.number if look else 0,
            minutes=statement("minutes", minutes),
            by=tx.actor,
            recorded_at=tx.now,
        )
        closed_records(installation, tx).add_act(decision)
    return decision


def release(
    installation: Installation, trial_id: str, words: str, number: int | None = None
) -> Release:
    """Tell everyone the latest decision, with `words`. `number` is the one that was meant."""
    with between_cycles(installation, trial_id) as (records, _):
        decisions = records.decisions()
        if not decisions or decisions[-1].released:
            raise InputError("There is no decision to release. Record one first.")
        if number not in (None, decisions[-1].number):
            raise InputError(f"The latest decision is number {len(decisions)}. Check that one.")
        released = Release(
            decision=decisions[-1].decision,
            after_look=decisions[-1].after_look,
            statement=statement("statement", words),
            released_at=records.tx.now,
        )
        occasion = f"decision-{records.add_release(decisions[-1], released)}"
        outbox.enqueue(records.tx, occasion, [decision_released(trial_id, released)])
    return released
