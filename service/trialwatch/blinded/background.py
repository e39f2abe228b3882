"""Building what reports and pages show beside a view."""

import json

from trialwatch.blinded import conditions, forecasts
from trialwatch.protocol import Protocol
from trialwatch.store.tables import Report
from trialwatch.store.transaction import Transaction
from trialwatch.views.background import ArchivedReport, Background, Summary
from trialwatch.views.open import DoneLook, OpenView, UpcomingLook


def background_of(tx: Transaction, protocol: Protocol) -> Background:
    last = tx.last(Report)
    return Background(
        today=protocol.today(tx.now),
        forecasts=forecasts.history(tx),
        last_report=archived(last) if last else None,
        attention=conditions.attention(tx),
    )


def archived(row: Report) -> ArchivedReport:
    place = {"number": row.number, "occasion": row.occasion, "archived_at": row.archived_at}
    return ArchivedReport.model_validate(json.loads(row.summary) | place)


def summary_of(view: OpenView) -> Summary:
    return Summary(
        **view.model_dump(include={"as_of", "snapshot", "randomized", "events", "dropouts"}),
        last_look=max(
            (look.number for look in view.looks if isinstance(look, DoneLook)), default=0
        ),
        expected=tuple(
            (look.target, look.forecast.median)
            for look in view.looks
            if isinstance(look, UpcomingLook)
        ),
    )
