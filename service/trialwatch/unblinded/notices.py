"""What the closed audience is told."""

from collections.abc import Sequence

from trialwatch.views import verdicts
from trialwatch.views.closed import ClosedLook, Method
from trialwatch.views.notices import Notice
from trialwatch.views.open import DueLook
from trialwatch.views.phrases import counted

_IDS_NAMED = 10


def crossings(trial: str, look: ClosedLook, method: Method) -> list[Notice]:
    return [
        Notice(
            type="boundary.crossed",
            data={
                "trial": trial,
                "look": look.number,
                "arm": comparison.arm,
                "boundary": comparison.crossed,
                "z": comparison.z,
                "bound": look.bound(comparison.crossed),
                "holds_alpha": comparison.holds_alpha,
                "cutoff": look.cutoff.isoformat(),
                "events": look.events,
            },
            topic=f"Look {look.number}",
            text=(
                f"{verdicts.verdict(look, comparison)} {verdicts.estimate(comparison, method)} "
                f"{verdicts.ADVICE}"
            ),
        )
        for comparison in look.comparisons
        if comparison.crossed
    ]


def blocked(trial: str, look: DueLook, uncoded: Sequence[str]) -> Notice:
    named = ", ".join(uncoded[:_IDS_NAMED]) + (" and others" if uncoded[_IDS_NAMED:] else "")
    return Notice(
        type="look.blocked",
        data={
            "trial": trial,
            "look": look.number,
            "cutoff": look.cutoff.isoformat(),
            "missing_codes": len(uncoded),
        },
        topic=f"Look {look.number}",
        text=(
            f"Look {look.number} of trial {trial} is due, but waits for the treatment codes of "
            f"{counted(len(uncoded), 'subject')}: {named}."
        ),
    )
