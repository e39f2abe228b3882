"""A new section is one function that yields blocks, and one line in the registry."""

import io

import pytest
from pypdf import PdfReader

from tests.support.trials import CGD
from trialwatch import reports
from trialwatch.operations import status
from trialwatch.reports.canvas import BLUE, chart
from trialwatch.reports.document import Chart, Text
from trialwatch.reports.sections import registry
from trialwatch.reports.tables import Table, numeric


def report_blocks(view, context):
    yield Text("heading", "Teacups")
    yield Chart(teacups(view.randomized), "The teacups needed")
    yield from status_blocks(view)


def status_blocks(view):
    yield Text("paragraph", f"The trial needs {view.randomized} teacups.")
    yield Table(["Crockery", numeric("Needed")], [["Saucers", str(view.randomized)]])


@chart(height=1.5)
def teacups(axes, needed):
    axes.barh(["Cups"], [needed], color=BLUE)
    axes.set_xlabel("One for each subject")


@pytest.fixture
def trial(desk):
    desk.load(CGD, as_of="1989-06-30")
    return desk


@pytest.mark.parametrize(
    ("report", "view_of"),
    [("OPEN_REPORT", status.open_status), ("CLOSED_REPORT", status.closed_status)],
)
def test_a_registered_section_is_in_the_page_the_html_and_the_pdf(
    trial, monkeypatch, report, view_of
):
    monkeypatch.setattr(registry, report, [*getattr(registry, report), report_blocks])
    with trial.installation() as installation:
        view = view_of(installation, "cgd")
        context = status.load_report_context(installation, "cgd")

    page = reports.document_of(view, context)
    assert page.blocks[-4:] == tuple(report_blocks(view, context))

    html = reports.render(view, context, "html").decode()
    assert "<h2>Teacups</h2>" in html
    assert '<th scope="col" class="number">Needed</th>' in html

    pdf = PdfReader(io.BytesIO(reports.render(view, context, "pdf")))
    pdf_text = " ".join(word for sheet in pdf.pages for word in sheet.extract_text().split())
    for words in ("Teacups", "One for each subject", "The trial needs 128 teacups.", "Saucers"):
        assert words in html
        assert words in pdf_text


def test_a_registered_short_form_is_in_the_terminal(trial, monkeypatch):
    monkeypatch.setattr(registry, "OPEN_STATUS", [*registry.OPEN_STATUS, status_blocks])
    lines = trial.run("status", "cgd").out.splitlines()
    assert lines[-6:-3] == ["", "The trial needs 128 teacups.", ""]
    assert lines[-1].split() == ["Saucers", "128"]
