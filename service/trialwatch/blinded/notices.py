"""The contents of blinded alerts, such as an analysis approaching or a stale feed.

Everyone is sent these notices. Their data follow from the design and the feed alone.
"""

from datetime import date

from trialwatch.protocol.looks import ONLY_ENDPOINT
from trialwatch.reports import expected_analyses
from trialwatch.reports.look_sentences import look_name, upcoming_look_sentence
from trialwatch.reports.sections.open import open_summary
from trialwatch.reports.sections.open.forecast import only_endpoint_by_the_end
from trialwatch.reports.sections.open.released_decisions import released_sentence
from trialwatch.reports.triggers import trigger_in_words
from trialwatch.views.looks import DoneLook, UpcomingLook
from trialwatch.views.notices import Notice, notice
from trialwatch.views.open import OpenView, ReleasedDecision
from trialwatch.views.report_context import ArchivedReport
from trialwatch.wording import counted, listed, long_date, paragraph, percent

_DATES = {"median", "low", "high", "known"}


def look_completed(trial: str, look: DoneLook, *, open_label: bool) -> Notice:
    text = (
        f"Look {look.number} is done, with {counted(look.events, look.unit)} up to "
        f"{long_date(look.cutoff)}."
    )
    if look.counts and ONLY_ENDPOINT not in look.counts:
        counts = listed([f"{name} {count:,}" for name, count in look.counts.items()])
        text = (
            f"Analysis {look.number} is done, with its cutoff on {long_date(look.cutoff)}. "
            f"The counts, all arms together, are {counts}."
        )
    if look.pending_events:
        text += f" It does not count {counted(look.pending_events, 'event')} pending adjudication."
    if not open_label:
        text += " Its results go to the committee alone. This notice is the same at every look."
    topic = f"Look {look.number}"
    return notice(
        "look.completed",
        trial,
        topic,
        text,
        look=look.number,
        cutoff=look.cutoff,
        events=look.events,
        **({"counts": look.counts} if look.counts else {}),
    )


def looks_sent_back(trial: str, numbers: list[int]) -> Notice:
    which = "Analysis" if len(numbers) == 1 else "Analyses"
    names = listed([str(number) for number in numbers])
    text = (
        f"{which} {names} will be taken again on corrected data, "
        "once those make it due. What was reported before, a crossing included, no longer stands."
    )
    return notice("look.withdrawn", trial, "An analysis is sent back", text, looks=numbers)


def look_approaching(view: OpenView, look: UpcomingLook) -> Notice:
    topic = f"{look_name(look)} is near"
    return notice(
        "look.approaching",
        view.trial,
        topic,
        upcoming_look_sentence(look),
        **_forecast_data(view, look),
    )


def forecast_changed(view: OpenView, look: UpcomingLook, before: date | None) -> Notice:
    earlier = f"around {long_date(before)}" if before else "perhaps never"
    text = f"{upcoming_look_sentence(look)} It was expected {earlier}."
    topic = "The forecast has moved"
    data = _forecast_data(view, look)
    return notice("forecast.changed", view.trial, topic, text, **data, previous_median=before)


def target_at_risk(view: OpenView, look: UpcomingLook, chance: float) -> Notice:
    end = view.planned.ends_on
    when = f"by the planned end, {long_date(end)}," if end else "at all"
    target = f"analysis {look.number}" if look.trigger else trigger_in_words(look)
    text = paragraph(
        f"The chance of reaching {target} {when} is {percent(chance)}.",
        upcoming_look_sentence(look),
        only_endpoint_by_the_end(view),
        *view.assumptions,
    )
    return notice(
        "target.at_risk",
        view.trial,
        "The target is at risk",
        text,
        **_forecast_data(view, look),
        probability=chance,
        ends_on=end,
        expected_events=view.by_deadline.expected if view.by_deadline else None,
        power=view.blinded_power.by_end if view.blinded_power else None,
    )


def triggers_unmet(view: OpenView) -> dict[str, Notice]:
    """Return a notice for each thing that keeps a condition from being met, under a suffix."""
    ahead = [look for look in view.looks if isinstance(look, UpcomingLook)]
    unmet = {}
    for name, hindrance in expected_analyses.hindrances(ahead).items():
        look = next(each for each in ahead if each.number == hindrance.looks[0].number)
        unmet[f"-{name}"] = notice(
            "target.at_risk",
            view.trial,
            "A trigger may never be met",
            hindrance.sentence,
            **_forecast_data(view, look),
            probability=look.forecast.probability_reached,
            ends_on=view.planned.ends_on,
            expected_events=None,
            power=None,
            unmet=hindrance.condition,
        )
    return unmet


def feed_stale(view: OpenView, stale_days: int) -> Notice:
    text = (
        f"The latest extract, of {long_date(view.as_of)}, is more than {stale_days} days old."
        if view.as_of
        else f"No extract has arrived in the first {stale_days} days."
    )
    return notice("feed.stale", view.trial, "The feed is stale", text, as_of=view.as_of)


def outcome_overdue(view: OpenView, subjects: tuple[str, ...]) -> Notice:
    text = (
        f"Looks wait for subjects with neither an outcome nor a dropout: {', '.join(subjects)}. "
        "Later subjects have had theirs, and stages are counted in order of enrollment."
    )
    return notice("outcome.overdue", view.trial, "An outcome is overdue", text, subjects=subjects)


def feed_rejected(trial: str) -> Notice:
    """Return the notice of a refused extract. It quotes nothing: the file may be unblinded."""
    text = "An extract was refused, and none of it was stored. Its sender was told why."
    return notice("feed.rejected", trial, "A feed was refused", text, held=False)


def feed_held(trial: str, reason: str) -> Notice:
    text = f"An extract is held until someone confirms or discards it. {reason}"
    return notice("feed.rejected", trial, "A feed is held", text, held=True)


def report_ready(view: OpenView, report: ArchivedReport, *, nightly: bool) -> Notice:
    text = f"Report {report.number} is ready. {open_summary.headline(view)}"
    topic = "A report is ready"
    ready = notice(
        "report.ready", view.trial, topic, text, report=report.number, as_of=report.as_of
    )
    return ready.model_copy(update={"routine": nightly})


def decision_released(trial: str, release: ReleasedDecision) -> Notice:
    data = release.model_dump(exclude={"released_at"})
    topic = "From the committee"
    return notice("decision.released", trial, topic, released_sentence(release), **data)


def cycle_failed(trial: str) -> Notice:
    text = "Monitoring failed, and will be tried again. The service's log has the cause."
    return notice("cycle.failed", trial, "Monitoring failed", text)


def _forecast_data(view: OpenView, look: UpcomingLook) -> dict[str, object]:
    """Return the webhook's data on a look's expected date."""
    dates = look.forecast.model_dump(include=_DATES)
    if look.trigger:
        dates |= {"trigger": look.trigger, "conditions": look.conditions}
    return {"as_of": view.as_of, "look": look.number, "target": look.target, **dates}
