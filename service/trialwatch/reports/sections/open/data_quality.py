"""Data quality: subjects overdue for contact, and sites that are quiet or that stand out."""

from collections.abc import Iterator, Sequence

from trialwatch.reports.document import Block, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.open import TrialView
from trialwatch.views.quality import DataQuality, QuietSite, UnusualSite
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    if not view.randomized:
        return
    quality = view.quality
    yield Text("heading", "To follow up")
    if quality.overdue:
        yield from _overdue_subjects(quality)
    if quality.quiet_sites:
        yield from _quiet_sites(quality.quiet_sites)
    if quality.unusual_sites:
        yield from _unusual_sites(quality.unusual_sites)
    if not (quality.overdue or quality.quiet_sites or quality.unusual_sites):
        yield Text(
            "paragraph", "No subject is overdue for contact, and no site is quiet or stands out."
        )


def _overdue_subjects(quality: DataQuality) -> Iterator[Block]:
    lead = f"{counted(quality.overdue, 'subject')} not seen for over {quality.overdue_days} days"
    if quality.overdue > len(quality.longest_overdue):
        lead += "; these for longest"
    yield Text("paragraph", f"{lead}:")
    rows = [[each.subject_id, each.site, f"{each.days:,}"] for each in quality.longest_overdue]
    yield Table(["Subject", "Site", numeric("Days since seen")], rows)


def _quiet_sites(sites: Sequence[QuietSite]) -> Iterator[Block]:
    yield Text("paragraph", "Sites that have gone quiet, with subjects still on study:")
    rows = [[site.site, str(site.last_news_on), f"{site.on_study:,}"] for site in sites]
    yield Table(["Site", "Latest date in its data", numeric("On study")], rows)


def _unusual_sites(sites: Sequence[UnusualSite]) -> Iterator[Block]:
    yield Text("paragraph", "Sites whose rate stands out by more than chance:")
    rows = [[site.site, site.what, f"{site.observed:,}", f"{site.expected:,.1f}"] for site in sites]
    yield Table(["Site", "Of", numeric("Observed"), numeric("Expected")], rows)
    yield Text("note", "Expected counts allow for time on study, but not for how ill subjects are.")
