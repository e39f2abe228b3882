"""The files that the API and the pages both serve, at the same paths below a trial."""

import io

from fastapi import APIRouter, Response

from trialwatch.operations import auditing, exporting, reporting, status
from trialwatch.operations.reporting import Format
from trialwatch.reports.audit_trail import trail_table
from trialwatch.reports.sections.open.enrollment import sites_table
from trialwatch.reports.spreadsheet import as_csv
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.policy import READERS, STATISTICIAN, UNBLINDED
from trialwatch.web.rendering import download


def add_to(routes: APIRouter) -> None:
    @routes.get("/sites.csv", response_class=Response)
    @READERS
    def sites(installation: CurrentInstallation, trial: str) -> Response:
        """Every site's counts, all arms together."""
        view = status.open_status(installation, trial)
        return download(as_csv(sites_table(view.sites, view.unit)), f"{trial}-sites", "csv")

    @routes.get("/closed/export.zip", response_class=Response)
    @STATISTICIAN
    def export(installation: CurrentInstallation, trial: str) -> Response:
        """The whole trial, unblinded, for the archive."""
        content = io.BytesIO()  # and not a file, which would leave it on the server's disk
        exporting.export(installation, trial, content)
        return download(content.getvalue(), f"{trial}-closed-export", "zip")

    _add_reports_and_audit(routes, closed=False)
    _add_reports_and_audit(routes, closed=True)


def _add_reports_and_audit(routes: APIRouter, *, closed: bool) -> None:
    """Add the downloads that the open and the closed side each have."""
    side = "closed" if closed else "open"
    prefix = "/closed" if closed else ""
    allowed = UNBLINDED if closed else READERS

    @routes.get(prefix + "/report.{format}", response_class=Response, name=f"{side}_report")
    @allowed
    def report(installation: CurrentInstallation, trial: str, format: Format) -> Response:
        """The report as it stands now."""
        content = reporting.current(installation, trial, format, closed=closed)
        return download(content, f"{trial}-{side}", format)

    @routes.get(
        prefix + "/reports/{number}.{format}", response_class=Response, name=f"past_{side}_report"
    )
    @allowed
    def past_report(
        installation: CurrentInstallation, trial: str, number: int, format: Format
    ) -> Response:
        """A report as it was archived."""
        content = reporting.from_archive(installation, trial, number, format, closed=closed)
        return download(content, f"{trial}-{side}-{number}", format)

    @routes.get(prefix + "/audit.csv", response_class=Response, name=f"{side}_audit_export")
    @allowed
    def audit_export(installation: CurrentInstallation, trial: str) -> Response:
        """The whole audit chain, newest first."""
        grid = trail_table(auditing.trail(installation, trial, closed=closed), hashes=True)
        return download(as_csv(grid), f"{trial}-{side}-audit", "csv")
