"""Which looks are due, and what everyone is told when one is done."""

from bisect import bisect_right
from datetime import date, timedelta

from trialwatch.blinded.state import TrialState
from trialwatch.views.notices import Notice
from trialwatch.views.open import DoneLook, DueLook
from trialwatch.views.phrases import counted, long_date


def due_looks(state: TrialState) -> list[DueLook]:
    """The looks whose target the latest snapshot holds, in order, each at its own cutoff."""
    design = state.protocol.design
    days = state.tally.information_days.tolist()
    passed, earliest = 0, 0
    if state.done:
        # Late data can date a target before the last cutoff. Cutoffs still increase.
        passed, earliest = state.done[-1].number, state.done[-1].cutoff.toordinal() + 1

    due = []
    while passed < len(design.looks) and len(days) >= design.looks[passed]:
        day = max(days[design.looks[passed] - 1], earliest)
        count = bisect_right(days, day)
        number = bisect_right(design.looks, count)
        cutoff = date.fromordinal(day)
        settled = cutoff + timedelta(days=design.settle_days)
        due.append(
            DueLook(
                number=number,
                target=design.looks[number - 1],
                merged_targets=design.looks[passed : number - 1],
                cutoff=cutoff,
                events=count,
                needs_extract_of=settled if settled > state.as_of else None,
            )
        )
        passed = number
    return due


def as_done(state: TrialState, due: DueLook) -> DoneLook:
    facts = due.model_dump(exclude={"state", "needs_extract_of"})
    return DoneLook(**facts, randomized=len(state.randomized_by(due.cutoff)))


def completed(trial: str, look: DoneLook) -> Notice:
    """The same notice at every look, whatever it found."""
    return Notice(
        type="look.completed",
        data={
            "trial": trial,
            "look": look.number,
            "cutoff": look.cutoff.isoformat(),
            "events": look.events,
        },
        topic=f"Look {look.number}",
        text=(
            f"Look {look.number} of trial {trial} is done, with {counted(look.events, 'event')} "
            f"up to {long_date(look.cutoff)}. Its results go to the committee alone. "
            "This notice is the same at every look."
        ),
    )
