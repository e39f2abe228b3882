"""Sentences that hold the trial against its last report and against its plan."""

from collections.abc import Sequence

from trialwatch.views.looks import AnyLook, DoneLook, UpcomingLook
from trialwatch.views.open import TrialProgress
from trialwatch.views.report_context import ArchivedReport
from trialwatch.wording import counted, long_date


def since(last: ArchivedReport, view: TrialProgress, looks: Sequence[AnyLook]) -> str:
    lead = f"Since report {last.number}, of {long_date(last.archived_at.date())}"
    counts = [
        counted(abs(now - then), f"{'more' if now > then else 'fewer'} {noun}")
        for noun, now, then in (
            ("subject", view.randomized, last.randomized),
            (view.unit, view.events, last.events),
            ("dropout", view.dropouts, last.dropouts),
        )
        if now != then
    ]
    same = "no new extract" if view.snapshot == last.snapshot else "the same counts"
    sentences = [f"{lead}: {', '.join(counts) or same}."]
    expected = dict(last.expected)
    for look in looks:
        if isinstance(look, DoneLook) and look.number > last.last_look:
            sentences.append(f"Look {look.number} was taken.")
        elif isinstance(look, UpcomingLook):
            before, now = expected.get(look.target), look.forecast.median
            if before and now and before != now:
                shift = f"{counted(abs((now - before).days), 'day')}"
                way = "later" if now > before else "earlier"
                sentences.append(f"Look {look.number} is now expected {shift} {way}.")
    return " ".join(sentences)


def against_plan(view: TrialProgress) -> str:
    plan, last = view.planned, view.currency.last_randomized_on
    if plan.subjects and last and view.randomized >= plan.subjects:
        due = plan.enrollment_ends_on
        planned = f" The plan was to finish by {long_date(due)}." if due else ""
        return f"Enrollment is complete; the last subject came on {long_date(last)}.{planned}"
    sites = f" at {counted(len(view.sites), 'site')}" if view.sites else ""
    so_far = f"{counted(view.randomized, 'subject')} randomized{sites}"
    if plan.subjects_by_now is None:
        return f"{so_far}."
    return f"{so_far}; at an even pace the plan called for {plan.subjects_by_now:,} by now."
