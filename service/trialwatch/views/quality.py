"""Subjects and sites to follow up."""

from datetime import date
from typing import Literal

from trialwatch.views.base import View


class OverdueSubject(View):
    """A subject on study who has not been seen for too long."""

    subject_id: str
    site: str
    days: int  # since last seen


class QuietSite(View):
    """A site with subjects on study, whose data hold nothing recent."""

    site: str
    last_news_on: date
    on_study: int


class UnusualSite(View):
    """A site whose events or dropouts differ from those expected by more than chance."""

    site: str
    what: Literal["events", "dropouts"]
    observed: int
    expected: float


class DataQuality(View):
    """The subjects and sites to follow up. Each list has the twenty that matter most."""

    overdue_days: int
    overdue: int
    longest_overdue: tuple[OverdueSubject, ...]
    quiet_sites: tuple[QuietSite, ...]
    unusual_sites: tuple[UnusualSite, ...]
