"""The `validate` command, which qualifies the installed copy."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from trialwatch.cli.output_files import write_file
from trialwatch.cli.parameters import Json
from trialwatch.cli.terminal import complain, emit, progress, say
from trialwatch.errors import InputError


def validate(
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The report (.pdf or .html).", show_default="a dated PDF here"
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Check this copy against the reference cases and a real trial, and write a report.

    It uses scratch folders, never your database. Exits with 1 if a check fails.
    """
    from trialwatch.admin.qualification.all_checks import qualify
    from trialwatch.admin.qualification.report import document_of, verdict
    from trialwatch.reports import html, pdf

    out = out or Path(f"trialwatch-qualification-{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}.pdf")
    if out.suffix.lower() not in (".pdf", ".html") or out.is_dir():
        raise InputError(f"{out}: --out must name a file that ends in .html or .pdf.")
    qualification = qualify(lambda cases: progress(cases, "Checking"))
    render = pdf.render if out.suffix.lower() == ".pdf" else html.render
    write_file(out, render(document_of(qualification)), private=False)
    if json:
        emit(qualification.model_dump() | {"report": out})
    else:
        say(f"{verdict(qualification)} The report is {out}")
    for check in qualification.checks:
        if check.outcome != "passed":
            complain(f"{check.name}: {check.outcome}. {check.detail}")
    if not qualification.passed:
        raise typer.Exit(1)
