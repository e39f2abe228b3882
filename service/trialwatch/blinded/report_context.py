"""Building a report's context: past forecasts, the last report, and what needs attention."""

import json

from trialwatch.blinded import conditions, forecasts
from trialwatch.protocol import Protocol
from trialwatch.store.tables import Report
from trialwatch.store.transaction import Transaction
from trialwatch.views.looks import DoneLook, UpcomingLook
from trialwatch.views.open import OpenView
from trialwatch.views.report_context import ArchivedReport, ReportContext, ReportSummary


def report_context(tx: Transaction, protocol: Protocol) -> ReportContext:
    last = tx.last(Report)
    return ReportContext(
        today=protocol.today(tx.now),
        forecasts=forecasts.history(tx),
        last_report=archived(last) if last else None,
        attention=conditions.attention(tx),
    )


def archived(row: Report) -> ArchivedReport:
    place = {"number": row.number, "occasion": row.occasion, "archived_at": row.archived_at}
    return ArchivedReport.model_validate(json.loads(row.summary) | place)


def summary_of(view: OpenView) -> ReportSummary:
    ahead = [look for look in view.looks if isinstance(look, UpcomingLook)]
    return ReportSummary(
        **view.model_dump(include={"as_of", "snapshot", "randomized", "events", "dropouts"}),
        last_look=max(
            (look.number for look in view.looks if isinstance(look, DoneLook)), default=0
        ),
        expected=tuple(
            (look.target, look.forecast.median)
            for look in ahead
            if look.target and not look.trigger
        ),
        expected_by_trigger={
            look.trigger.key: look.forecast.median for look in ahead if look.trigger
        },
        counts={each.name: each.count for each in view.analysis_sets},
    )
