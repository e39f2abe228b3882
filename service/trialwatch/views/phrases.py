"""The sentences and number formats of the open view, the same on every medium."""

from collections.abc import Sequence

from trialstats.forecast.results import Dates
from trialwatch.views.forecast import DateForecast
from trialwatch.views.looks import AnyLook, DoneLook, DueLook, ReachedLook, UpcomingLook
from trialwatch.views.open import ReleasedDecision, TrialProgress
from trialwatch.wording import counted, long_date, percent


def expected(forecast: DateForecast) -> str:
    if forecast.median:
        return forecast.median.isoformat()
    return "unknown" if forecast.probability_reached is None else "may never"


def interval(forecast: DateForecast | Dates) -> str:
    return f"{forecast.low} to {forecast.high or 'never'}" if forecast.low else "-"


def outlook(subject: str, forecast: DateForecast) -> str:
    """When `subject`, such as "Look 2, at 33 events,", is expected."""
    chance = percent(forecast.probability_reached)
    if forecast.reason and forecast.median:
        return f"{subject} was reached on {long_date(forecast.median)}."
    if forecast.reason:
        verdict = "cannot be reached" if forecast.probability_reached == 0 else "has no forecast"
        return f"{subject} {verdict}. {forecast.reason}"
    if not (forecast.median and forecast.low):
        return f"{subject} may never be reached: the chance that it will is {chance}."
    sentence = f"{subject} is expected around {long_date(forecast.median)}{span(forecast)}"
    if not forecast.high:
        sentence += f" The chance that it is ever reached is {chance}."
    if (known := forecast.known) and known.median:
        sentence += f" That should be known around {long_date(known.median)}{span(known)}"
    return sentence


def span(dates: DateForecast | Dates) -> str:
    """The interval, as the end of a sentence that has given the median."""
    assert dates.low
    if not dates.high:
        return f", and hardly before {long_date(dates.low)}."
    return f"; 90% between {long_date(dates.low)} and {long_date(dates.high)}."


def headline(view: TrialProgress, looks: Sequence[AnyLook]) -> str:
    """The answer that a reader of the open view came for."""
    if view.decisions and view.decisions[-1].decision == "stop":
        return f"{released(view.decisions[-1])} Monitoring has ended."
    if view.as_of is None and not view.event_forecast:
        return "No feed has arrived yet."
    look = next((look for look in looks if not isinstance(look, DoneLook)), looks[-1])
    subject = f"Look {look.number}, at {counted(look.target, look.unit)},"
    if isinstance(look, UpcomingLook):
        return "No feed has arrived yet. " * (view.as_of is None) + outlook(subject, look.forecast)
    if isinstance(look, DoneLook):
        return f"Every look is done. The last had its cutoff on {long_date(look.cutoff)}."
    lead = f"{subject} is due, with its cutoff on {long_date(look.cutoff)}."
    return lead if look.ready else f"{lead} It waits for {awaited(look)}."


def analysis_name(look: ReachedLook) -> str:
    return "the final analysis" if look.final else f"interim analysis {look.number}"


def awaited(look: DueLook) -> str:
    if look.needs_extract_of:
        return f"an extract of {long_date(look.needs_extract_of)} or later"
    if look.needs_strata:
        return "an extract with the amended protocol's strata"
    if look.needs_release:
        return "the committee to release its decision, as it does whatever the results"
    if look.needs_approval:
        return "approval of the data cut"
    if look.ratio_adapts:
        return "treatment codes, or the acknowledgment of an allocation update"
    return "treatment codes"


def released(release: ReleasedDecision) -> str:
    when = f"After look {release.after_look}" if release.after_look else "Before any look"
    lead = f"{when}, the committee's decision is to {release.decision} the trial."
    return f"{lead}{changed(release.target, release.dropped)} {release.statement}".strip()


def changed(target: int | None, dropped: Sequence[str]) -> str:
    """What a decision sets, as sentences to follow another."""
    words = f" The final look's target is {target:,}." if target else ""
    return words + f" Dropped: {', '.join(dropped)}." * bool(dropped)


def standing(view: TrialProgress) -> str:
    planned = f" of {view.planned.subjects:,}" if view.planned.subjects else ""
    run_in = f", {view.in_run_in:,} in run-in" if view.in_run_in else ""
    pending = f" and {view.pending_events:,} pending" if view.pending_events else ""
    return (
        f"{view.randomized:,}{planned} randomized{run_in}, "
        f"{counted(view.events, view.unit)}{pending}, {counted(view.dropouts, 'dropout')}"
    )


def merged(looks: Sequence[AnyLook]) -> list[str]:
    return [
        f"Look {look.number} also stands for the look planned at {counted(target, look.unit)}, "
        "which had the same cutoff."
        for look in looks
        if not isinstance(look, UpcomingLook)
        for target in look.merged_targets
    ]
