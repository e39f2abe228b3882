"""Responses: pages, JSON and files."""

import json
from typing import Literal

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from jinja2 import PackageLoader

from trialwatch.reports import what_if
from trialwatch.reports.audit_trail import trail_table
from trialwatch.reports.deliveries import deliveries_table
from trialwatch.reports.html import environment
from trialwatch.reports.sections.closed import (
    corrections,
    decisions,
    interim_advice,
    outside_estimates,
)
from trialwatch.reports.sections.open import open_summary
from trialwatch.web import cookies, policy
from trialwatch.wording import long_date, moment

_TEMPLATES = environment(PackageLoader(__package__))
_TEMPLATES.globals.update(
    policy=policy,
    as_entered=outside_estimates.as_entered,
    correction_warnings=corrections.correction_warnings,
    deliveries_table=deliveries_table,
    open_headline=open_summary.headline,
    pending_advice=interim_advice.pending_advice,
    record_paragraphs=decisions.record_paragraphs,
    redo_sentence=corrections.redo_sentence,
    trail_table=trail_table,
    what_if_sentences=what_if.sentences,
    what_if_table=what_if.comparison_table,
)
_TEMPLATES.filters["moment"] = moment
_TEMPLATES.globals["long_date"] = long_date
_MEDIA_TYPES = {
    "zip": "application/zip",
    "html": "text/html",
    "pdf": "application/pdf",
    "csv": "text/csv",
}


class AsciiJson(JSONResponse):
    """Escaping all but ASCII lets even a stray surrogate in a caller's text be answered."""

    def render(self, content: object) -> bytes:
        return json.dumps(content, allow_nan=False).encode()


def page(request: Request, template: str, status: int = 200, /, **context: object) -> Response:
    caller, trial = getattr(request.state, "caller", None), request.path_params.get("trial")
    known = {
        "who": caller,
        "path": request.url.path,
        "csrf": cookies.csrf_token(cookies.session(request)),
        "trial": trial if caller and (caller.roles_in(trial) or caller.admin) else None,
    }
    return HTMLResponse(_TEMPLATES.get_template(template).render(known | context), status)


def redirect(path: str) -> Response:
    return RedirectResponse(path, 303)


def download(content: bytes, name: str, format_: Literal["html", "pdf", "csv", "zip"]) -> Response:
    disposition = (
        f'{"attachment" if format_ in ("csv", "zip") else "inline"}; filename="{name}.{format_}"'
    )
    headers = {"Content-Disposition": disposition}
    return Response(content, media_type=_MEDIA_TYPES[format_], headers=headers)
