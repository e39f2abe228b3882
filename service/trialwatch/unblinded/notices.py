"""What the closed audience is told."""

from collections.abc import Sequence

from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.unblinded import power
from trialwatch.views import appraisal, verdicts
from trialwatch.views.closed import ClosedLook, Method, PowerCheck
from trialwatch.views.notices import Notice, notice
from trialwatch.views.open import DueLook
from trialwatch.views.phrases import awaited, counted, long_date, percent
from trialwatch.views.safety import SafetyByArm

_IDS_NAMED = 5


def crossings(trial: str, look: ClosedLook, method: Method) -> list[Notice]:
    return [
        notice(
            "boundary.crossed",
            trial,
            f"Look {look.number}",
            f"{verdicts.verdict(look, each)} {verdicts.estimate(each, method)} {verdicts.ADVICE}",
            look=look.number,
            arm=each.arm,
            boundary=each.crossed,
            z=each.z,
            bound=look.bound(each.crossed),
            holds_alpha=each.holds_alpha,
            cutoff=look.cutoff,
            events=look.events,
        )
        for each in look.comparisons
        if each.crossed
    ]


def power_fell(
    protocol: Protocol, check: PowerCheck, before: PowerCheck | None, topic: str
) -> list[Notice]:
    """A notice if conditional power is low now and was not at the check or look before."""
    if not check.low or (before and before.low):
        return []
    assert check.conditional_power
    rules, figure = protocol.monitoring, power.judged(protocol, check.conditional_power)
    assumption = "the trend holds" if rules.low_power_under == "trend" else "the design is right"
    count = counted(check.events, endpoint_of(protocol).unit)
    text = (
        f"Conditional power for {check.arm} is {percent(figure)} if {assumption}, below the "
        f"threshold of {percent(rules.low_power)}, at {count} up to "
        f"{long_date(check.as_of)}. This is not a test, and it spends no alpha."
    )
    data = check.model_dump(include={"arm", "as_of", "events"})
    data |= {"conditional_power": figure, "under": rules.low_power_under}
    return [
        notice("conditional_power.low", protocol.id, topic, text, threshold=rules.low_power, **data)
    ]


def safety_signals(trial: str, found: SafetyByArm, before: SafetyByArm | None) -> list[Notice]:
    """A notice for each rule that is met now, and was not at the check before."""
    begun = set(found.signals) - set(before.signals if before else ())
    return [
        notice(
            "safety.signal",
            trial,
            "For the committee",
            appraisal.signal(found, row),
            **row.model_dump(exclude={"name"}),
            on=row.name,
            arm=found.arms[1],
            randomized=found.randomized,
            as_of=found.as_of,
        )
        for row in found.categories
        if row.name in begun
    ]


def blocked(trial: str, look: DueLook, uncoded: Sequence[str]) -> Notice:
    text = f"Look {look.number} is due, but waits for {awaited(look)}"
    if uncoded:
        named = ", ".join(uncoded[:_IDS_NAMED]) + (" and others" if uncoded[_IDS_NAMED:] else "")
        text += f" of {counted(len(uncoded), 'subject')}: {named}"
    data = {"look": look.number, "cutoff": look.cutoff, "missing_codes": len(uncoded)}
    topic = f"Look {look.number}"
    return notice("look.blocked", trial, topic, f"{text}.", waits_for=blocker(look), **data)


def blocker(look: DueLook) -> str:
    return "strata" if look.needs_strata else "approval" if look.needs_approval else "codes"


def reminder(trial: str, alerts: Sequence[str], topic: str) -> Notice:
    text = f"Nobody has acknowledged these alerts yet: {', '.join(alerts[-10:])}."
    return notice("alert.reminder", trial, topic, text, alerts=alerts[-10:])
