"""Notices, and the log of alerts that carried them."""

from datetime import datetime
from typing import Literal

from pydantic import JsonValue
from pydantic_core import to_jsonable_python

from trialwatch.views.base import View

FOR_THE_COMMITTEE = "For the committee"  # the topic of closed news that is of no one look


class Notice(View):
    """One piece of news that an alert carries.

    `data` goes to webhooks and `text` to people. `topic` is safe for anyone to read.
    """

    type: str
    data: dict[str, JsonValue]
    topic: str
    text: str
    routine: bool = False  # sent only to those who ask for it


def notice(type_: str, trial: str, topic: str, text: str, **data: object) -> Notice:
    """Return a notice of a trial, with `data` as JSON values. Dates become ISO 8601."""
    plain = to_jsonable_python({"trial": trial, **data})
    return Notice(type=type_, data=plain, topic=topic, text=text)


class DeliveryStatus(View):
    """How the delivery of one alert to one recipient stands."""

    trial: str
    alert: str
    recipient: str
    state: Literal["pending", "delivered", "failed", "canceled"]
    attempts: int
    problem: str | None
    tried_at: datetime | None
    next_attempt_at: datetime | None


class Acknowledgement(View):
    """Who confirmed having read a closed alert, and when."""

    alert: str
    by: str
    acknowledged_at: datetime


class LoggedAlert(View):
    """An alert as the log shows it: its notices and its deliveries."""

    alert: str
    raised_at: datetime
    notices: tuple[Notice, ...]
    deliveries: tuple[DeliveryStatus, ...]


class ClosedAlert(LoggedAlert):
    """A logged alert to the closed audience, with whether it has been acknowledged."""

    awaits_acknowledgement: bool
    acknowledgement: Acknowledgement | None
