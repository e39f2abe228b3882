"""Reports: written on request, and archived nightly and at each look."""

import zlib
from datetime import date
from typing import Literal
from zipfile import BadZipFile

from sqlmodel import col

from trialwatch import reports
from trialwatch.alerts import outbox
from trialwatch.blinded.notices import report_ready
from trialwatch.blinded.open_view import open_view
from trialwatch.blinded.report_context import archived, report_context, summary_of
from trialwatch.blinded.state import TrialState
from trialwatch.errors import NotFoundError, ServiceError
from trialwatch.installation import Installation
from trialwatch.operations import status
from trialwatch.protocol import Protocol
from trialwatch.store import report_archive, stored_looks
from trialwatch.store.audit import Chain
from trialwatch.store.tables import Report
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.closed import ClosedView
from trialwatch.views.looks import DoneLook
from trialwatch.views.open import OpenView
from trialwatch.views.report_context import ArchivedReport, ReportContext

Format = Literal["html", "pdf"]

_SIDES: tuple[Chain, Chain] = ("open", "closed")
# The bytes that a closed report may have over the open one.
_ROOM_A_COMPARISON = 120_000
_ROOM_A_STRATUM = 1000
_ROOM_FOR_ALLOCATION = 20_000
_ROOM_A_SUBJECT = 20  # with adaptive allocation


def current(installation: Installation, trial_id: str, format_: Format, *, closed: bool) -> bytes:
    """The open or the closed report, as it stands now."""
    view: OpenView | ClosedView
    if closed:
        view = status.closed_status(installation, trial_id, "report")
    else:
        view = status.open_status(installation, trial_id)
    context = status.load_report_context(installation, trial_id)
    return _render(installation, view, context, format_)


def past(installation: Installation, trial_id: str) -> list[ArchivedReport]:
    """The archived reports, newest first."""
    with installation.reading(trial_id) as tx:
        return [archived(row) for row in reversed(tx.all(Report))]


def from_archive(
    installation: Installation, trial_id: str, number: int, format_: Format, *, closed: bool
) -> bytes:
    if not closed:
        with installation.reading(trial_id) as tx:
            return report_archive.unpack(report_archive.content(tx, number, "open"), format_)
    with status.audited_viewing(installation, trial_id, f"report {number}") as records:
        sealed = report_archive.content(records.tx, number, "closed")
    return _unseal_report(records, number, sealed, format_)


def _unseal_report(records: ClosedRecords, number: int, sealed: bytes, format_: Format) -> bytes:
    return report_archive.unpack(records.vault.unseal(f"report:{number}", sealed), format_)


def archive_look(installation: Installation, trial_id: str) -> None:
    """Archive the reports of the latest look, unless that is done. They show all before it too."""
    with installation.monitoring_paused(trial_id):
        with installation.reading(trial_id) as tx:
            rows = stored_looks.in_force(tx)
        if rows:
            look = DoneLook.model_validate_json(rows[-1].finding.body)
            _archive(installation, trial_id, look.occasion, nightly=False)


def archive_night(installation: Installation, trial_id: str, night: date) -> None:
    """Archive a night's reports. The caller has paused monitoring."""
    _archive(installation, trial_id, f"night-{night}", nightly=True)


def _archive(installation: Installation, trial_id: str, occasion: str, *, nightly: bool) -> None:
    """Archive the open and the closed report of an occasion, once, and announce them."""
    with installation.reading(trial_id) as tx:
        if _is_archived(tx, occasion, nightly=nightly):
            return
        state = TrialState.load(tx)
        view = open_view(tx, state)
        context = report_context(tx, state.protocol)
        last = context.last_report
        summary = summary_of(view)
        unchanged = last is not None and dict(summary).items() <= dict(last).items()
        if nightly and (not state.has_feed or (state.ended and unchanged)):
            return
        records = status.closed_records(installation, tx)
        closed_view = status.closed_view_in(records).model_copy(update={"undelivered": ()})
        open_before, closed_before = _archived_html(records, last.number) if last else (b"", b"")

    number = last.number + 1 if last else 1
    open_side = _render_and_pack(installation, view, context, open_before)
    room = len(open_side) + _room_beyond_open(state.protocol, view, closed_view)
    closed_side = _render_and_pack(installation, closed_view, context, closed_before)
    sealed = records.vault.seal(f"report:{number}", closed_side, room)
    with installation.writing(trial_id) as tx:
        sides: dict[Chain, bytes] = {"open": open_side, "closed": sealed}
        report_archive.add(tx, number, occasion, summary.model_dump_json(), sides)
        report = archived(tx.session.get_one(Report, (trial_id, number)))
        outbox.enqueue(tx, f"report-{number}", [report_ready(view, report, nightly=nightly)])


def _room_beyond_open(protocol: Protocol, view: OpenView, closed_view: ClosedView) -> int:
    """The bytes by which a sealed report is padded beyond the open one, to hide its own size."""
    room = _ROOM_A_COMPARISON * protocol.comparison_count
    if closed_view.done:
        last = closed_view.done[-1]
        strata = len(last.by_stratum) + sum(len(each.by_stratum) for each in last.hypotheses)
        room += _ROOM_A_STRATUM * strata
    if protocol.randomization:
        room += _ROOM_FOR_ALLOCATION + _ROOM_A_SUBJECT * view.randomized
    return room


def _is_archived(tx: Transaction, occasion: str, *, nightly: bool) -> bool:
    """Whether an occasion has its reports.

    A night's date comes again after a clock has jumped, so only the latest night counts.
    """
    if not nightly:
        return tx.count(Report, Report.occasion == occasion) > 0
    latest = tx.last(Report, col(Report.occasion).startswith("night-"))
    return latest is not None and latest.occasion == occasion


def _archived_html(records: ClosedRecords, number: int) -> tuple[bytes, bytes]:
    """The open and closed HTML of an archived report. Damage to one must not stop the next."""
    try:
        open_side, sealed = (report_archive.content(records.tx, number, side) for side in _SIDES)
        return report_archive.unpack(open_side, "html"), _unseal_report(
            records, number, sealed, "html"
        )
    except (NotFoundError, ServiceError, BadZipFile, zlib.error):
        return b"", b""


def _render_and_pack(
    installation: Installation,
    view: OpenView | ClosedView,
    context: ReportContext,
    earlier_html: bytes,
) -> bytes:
    formats: list[Format] = ["html", "pdf"]
    return report_archive.pack(
        {each: _render(installation, view, context, each, earlier_html) for each in formats}
    )


def _render(
    installation: Installation,
    view: OpenView | ClosedView,
    context: ReportContext,
    format_: Format,
    earlier_html: bytes = b"",
) -> bytes:
    return reports.render(view, context, format_, installation.settings.font_folder, earlier_html)
