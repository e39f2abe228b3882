"""A look as the subject of a sentence, whether it waits for a count or for a whole trigger."""

from trialwatch.reports.expected_analyses import analysis_sentence
from trialwatch.reports.expected_dates import expected_sentence
from trialwatch.reports.triggers import trigger_in_words
from trialwatch.views.looks import AnyLook, ReachedLook, UpcomingLook


def look_name(look: AnyLook) -> str:
    """Return "Look 2", or in a protocol with [[looks]] "Analysis 2"."""
    has_triggers = look.trigger or (isinstance(look, ReachedLook) and look.counts)
    return f"Analysis {look.number}" if has_triggers else f"Look {look.number}"


def look_and_target(look: AnyLook) -> str:
    """Return the subject of a sentence, such as "Look 2, at 33 events,"."""
    if look.trigger:
        return f"{look_name(look)} ({trigger_in_words(look)})"
    return f"{look_name(look)}, at {trigger_in_words(look)},"


def upcoming_look_sentence(look: UpcomingLook) -> str:
    """Return when a look is expected."""
    if look.trigger:
        return analysis_sentence(look_and_target(look), look)
    return expected_sentence(look_and_target(look), look.forecast)
