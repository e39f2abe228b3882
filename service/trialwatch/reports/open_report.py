"""The open report. The closed one ends with the same sections."""

from collections.abc import Iterator

from trialwatch.reports import early_report, open_charts
from trialwatch.reports.document import Block, Chart, Document, Figures, Table, Text
from trialwatch.views import changes, early_results, grids, outlooks, phrases, safety_text
from trialwatch.views.closed import ClosedView
from trialwatch.views.looks import UpcomingLook
from trialwatch.views.open import OpenView
from trialwatch.views.quality import DataQuality
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, long_date, percent, plural

AnyView = OpenView | ClosedView
_SITES_SHOWN = 15


def open_document(view: OpenView, background: ReportContext) -> Document:
    answers = (
        early_results.headline(view.looks, view.standing),
        phrases.headline(view, view.looks),
    )
    lead: list[Block] = [Text("answer", text) for text in answers]
    lead += [Text("caution", text) for text in (*background.attention, *view.safety_warnings)]
    if results := [*early_report.results(view.looks, view.standing)]:
        lead += [*results, Text("heading", "Progress")]
    return Document.of(view, [*lead, *progress(view, background)], closed=False)


def progress(view: AnyView, background: ReportContext) -> Iterator[Block]:
    yield _figures(view)
    for release in view.decisions:
        if not (release is view.decisions[-1] and release.decision == "stop"):
            yield Text("paragraph", phrases.released(release))
    if background.last_report:
        yield Text("paragraph", changes.since(background.last_report, view, view.looks))
    yield from _looks(view)
    if view.randomized:
        yield from _past_forecasts(view, background)
        yield from _basis(view)
        yield from _enrollment(view)
        yield from _follow_up(view, background)
        yield from _to_follow_up(view.quality)
    by_arm = not isinstance(view, OpenView) and any(k.categories for k in view.safety_by_arm)
    if view.safety and not by_arm:
        title = safety_text.title("Adverse events, all arms together", view.safety.as_of)
        yield Text("heading", title)
        yield Table(safety_text.pooled(view.safety, view.randomized))


def _figures(view: AnyView) -> Figures:
    planned = f"of {view.planned.subjects:,}" if view.planned.subjects else ""
    ahead = view.looks[-1:] and view.looks[-1].state == "upcoming"
    items = [
        ("Randomized", f"{view.randomized:,}", planned),
        *[("In run-in", f"{view.in_run_in:,}", "")] * bool(view.in_run_in),
        (
            plural(view.unit),
            f"{view.events:,}",
            f"of {view.looks[-1].target:,}" if ahead else "",
        ),
        *[("Pending", f"{view.pending_events:,}", "")] * bool(view.pending_events),
        ("Dropouts", f"{view.dropouts:,}", ""),
    ]
    return Figures(tuple(items))


def _looks(view: AnyView) -> Iterator[Block]:
    yield Text("heading", f"{plural(view.unit)} and looks")
    if view.randomized or view.event_forecast:
        today = view.as_of or view.event_forecast[0].day
        span = ((*view.enrollment_history.days, today)[0], today)
        marks = tuple(map(open_charts.Mark.of, view.looks))
        svg = open_charts.events(
            view.event_history, span, view.event_forecast, marks, view.unit, view.planned.events
        )
        yield Chart(svg, "Events over time, with the forecast and the date of each look")
    if view.looks:
        yield Table(grids.looks(view.looks))
    yield Text("paragraph", outlooks.by_the_end(view))
    yield Text("paragraph", outlooks.blinded_size(view))
    notes = [*view.assumptions, *phrases.merged(view.looks)]
    if any(isinstance(look, UpcomingLook) for look in view.looks):
        notes.insert(
            0,
            "The cutoff of an upcoming look is the median of a forecast from blinded data. "
            "Chance is that of ever reaching the target.",
        )
    yield Text("note", " ".join(notes))


def _past_forecasts(view: AnyView, background: ReportContext) -> Iterator[Block]:
    marks = tuple(map(open_charts.Mark.of, view.looks))
    shown = {mark.target for mark in marks}
    past = tuple(each for each in background.forecasts if each.median and each.target in shown)
    if len({each.as_of for each in past}) > 1:
        yield Text("heading", "How the forecast has moved")
        yield Chart(open_charts.past_forecasts(past, marks), "Each look's expected date over time")
        yield Text(
            "note", "Bands are 90% intervals. A dot marks the day that a target was reached."
        )


def _basis(view: AnyView) -> Iterator[Block]:
    if not (view.models and view.models.targets and view.events):
        return
    yield Text("heading", "What the forecast rests on")
    yield Text("paragraph", "Where the events are expected to come from, by each target's date:")
    ahead = [(look.target, look.forecast) for look in view.looks if isinstance(look, UpcomingLook)]
    yield Table(outlooks.sources(ahead))
    yield Chart(open_charts.models(view.models), "Each model against the Kaplan-Meier curve")
    yield Table(outlooks.models(view.models))
    yield Text(
        "note",
        "The forecast pools these models. A weight comes from a prior and from the fit, in which a "
        "lower AIC is better. A model's own date is when its expected events reach the target.",
    )


def _enrollment(view: AnyView) -> Iterator[Block]:
    assert view.as_of
    yield Text("heading", "Enrollment")
    yield Text("paragraph", f"{changes.against_plan(view)} {outlooks.last_subject(view)}".strip())
    svg = open_charts.enrollment(
        view.enrollment_history, view.as_of, view.planned, view.last_subject
    )
    yield Chart(svg, "Subjects randomized over time, against the plan")
    if view.sites:
        yield Table(grids.sites(view.sites, view.unit, _SITES_SHOWN))


def _follow_up(view: AnyView, background: ReportContext) -> Iterator[Block]:
    assert view.as_of
    yield Text("heading", "Dropouts and data currency")
    planned = view.planned.dropout_per_year
    yield Text(
        "paragraph",
        f"{counted(view.dropouts, 'dropout')} so far, a rate of {percent(view.dropout_per_year)} "
        + (f"a year; the plan assumed {percent(planned)}." if planned else "a year."),
    )
    currency, age = view.currency, (background.today - view.as_of).days
    median = currency.median_days_since_seen
    rows = [
        ("Extract taken", long_date(view.as_of) + f", {counted(age, 'day')} ago" * (age > 0)),
        (
            "Latest randomization",
            currency.last_randomized_on and long_date(currency.last_randomized_on),
        ),
        (f"Latest {view.unit}", currency.last_event_on and long_date(currency.last_event_on)),
        ("Subjects on study", f"{currency.on_study:,}"),
        (
            "Median time since they were last seen",
            None if median is None else counted(median, "day"),
        ),
    ]
    yield Table(grids.Grid(["Data currency", ""], [[name, value] for name, value in rows if value]))


def _to_follow_up(found: DataQuality) -> Iterator[Block]:
    yield Text("heading", "To follow up")
    if found.overdue:
        lead = f"{counted(found.overdue, 'subject')} not seen for over {found.overdue_days} days"
        some = found.overdue > len(found.longest_overdue)
        yield Text("paragraph", f"{lead}{'; these for longest' * some}:")
        rows = [[each.subject_id, each.site, f"{each.days:,}"] for each in found.longest_overdue]
        yield Table(grids.Grid(["Subject", "Site", ">Days since seen"], rows))
    if found.quiet_sites:
        yield Text("paragraph", "Sites that have gone quiet, with subjects still on study:")
        rows = [[s.site, str(s.last_news_on), f"{s.on_study:,}"] for s in found.quiet_sites]
        yield Table(grids.Grid(["Site", "Latest date in its data", ">On study"], rows))
    if found.unusual_sites:
        yield Text("paragraph", "Sites whose rate stands out by more than chance:")
        rows = [
            [s.site, s.what, f"{s.observed:,}", f"{s.expected:,.1f}"] for s in found.unusual_sites
        ]
        yield Table(grids.Grid(["Site", "Of", ">Observed", ">Expected"], rows))
        yield Text(
            "note", "Expected counts allow for time on study, but not for how ill subjects are."
        )
    if not (found.overdue or found.quiet_sites or found.unusual_sites):
        yield Text(
            "paragraph", "No subject is overdue for contact, and no site is quiet or stands out."
        )
