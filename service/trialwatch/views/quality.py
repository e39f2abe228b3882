"""Subjects and sites to follow up."""

from datetime import date
from typing import Literal

from trialwatch.views.base import View


class OverdueSubject(View):
    subject_id: str
    site: str
    days: int  # since last seen


class QuietSite(View):
    site: str
    last_news_on: date
    on_study: int


class UnusualSite(View):
    site: str
    what: Literal["events", "dropouts"]
    observed: int
    expected: float


class DataQuality(View):
    """Each list has the twenty that matter most."""

    overdue_days: int
    overdue: int
    longest_overdue: tuple[OverdueSubject, ...]
    quiet_sites: tuple[QuietSite, ...]
    unusual_sites: tuple[UnusualSite, ...]
