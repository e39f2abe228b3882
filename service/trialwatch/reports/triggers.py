"""What sets off an analysis, in plain words."""

from trialwatch.protocol.looks import ONLY_ENDPOINT
from trialwatch.views.forecast import Unit
from trialwatch.views.looks import Look
from trialwatch.views.triggers import Trigger
from trialwatch.wording import counted, listed, long_date


def trigger_in_words(look: Look) -> str:
    """Return a look's trigger, such as "300 OS events or 1 May 2027, whichever is earlier"."""
    trigger = look.trigger
    if trigger is None:
        return counted(look.target or 0, look.unit)
    conditions = _conditions_in_words(look, trigger)
    if trigger.whichever == "earlier":
        order = "earlier" if len(conditions) == 2 else "earliest"
        words = f"{' or '.join(conditions)}, whichever is {order}"
    elif len(conditions) > 1:
        order = "later" if len(conditions) == 2 else "latest"
        words = f"{listed(conditions)}, whichever is {order}"
    else:
        (words,) = conditions
    if trigger.latest:
        words += f", but no later than {long_date(trigger.latest)}"
    return words


def count_in_words(name: str, count: int, unit: Unit) -> str:
    """Return a hypothesis's count, such as "300 OS events". A trial's only endpoint is unnamed."""
    return counted(count, noun_of(name, unit))


def noun_of(name: str, unit: Unit) -> str:
    """Return what a hypothesis counts, such as "OS event"."""
    return unit if name == ONLY_ENDPOINT else f"{name} {unit}"


def follow_up_in_words(days: int) -> str:
    """Return a minimum follow-up, such as "180 days after enrollment ends"."""
    if days == 0:
        return "the end of enrollment"
    return f"{counted(days, 'day')} after enrollment ends"


def _conditions_in_words(look: Look, trigger: Trigger) -> list[str]:
    conditions = [
        count_in_words(name, target, look.units.get(name, look.unit))
        for name, target in trigger.events.items()
    ]
    if trigger.on:
        conditions.append(long_date(trigger.on))
    if trigger.days_after_last_subject is not None:
        conditions.append(follow_up_in_words(trigger.days_after_last_subject))
    return conditions
