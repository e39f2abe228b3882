import io
import re

import pytest
from pypdf import PdfReader

from tests.support.trials import CGD, codes, day, feed, protocol
from trialwatch import reports
from trialwatch.operations import status
from trialwatch.reports import canvas

HOSTILE = "=1+1 <script>alert(1)</script> [bold]$x_$ {{7*7}} #panic() *a*"


def report(desk, *options, trial="cgd"):
    desk.run("report", trial, *options, "--out", "report.html")
    return (desk.folder / "report.html").read_text()


def pdf_pages(desk, *options, trial="cgd"):
    desk.run("report", trial, *options, "--out", "report.pdf")
    pages = PdfReader(io.BytesIO((desk.folder / "report.pdf").read_bytes())).pages
    return [" ".join(page.extract_text().split()) for page in pages]


@pytest.mark.parametrize(("options", "marking"), [([], "OPEN"), (["--closed"], "CLOSED")])
def test_every_pdf_page_names_the_trial_cutoff_snapshot_and_marking(desk, options, marking):
    desk.load(CGD, as_of="1989-08-20", endpoint='strata = ["inheritance"]')
    desk.run("run")
    pages = pdf_pages(desk, *options)
    assert len(pages) > 1
    for page in pages:
        assert f"{marking} REPORT" in page
        assert "Trial cgd · data cutoff 20 August 1989 · snapshot 1" in page
    assert ("x_linked" in "".join(pages)) == ("placebo" in "".join(pages)) == bool(options)


def test_a_report_says_what_changed_since_the_last(desk):
    desk.load(CGD, as_of="1989-05-20")
    desk.run("run")
    desk.ingest(CGD.extract("1989-06-30"), "1989-06-30", trial="cgd")
    desk.run("run")
    html = report(desk)
    assert ": 3 more events" in html and "Look 2 is now expected" in html
    assert "How the forecast has moved" in html


def test_the_open_report_leads_with_the_date_and_names_no_arm(desk):
    desk.load(CGD, as_of="1989-06-30")
    desk.run("run")
    html = report(desk)
    assert "Look 2, at 33 events, is expected around" in html and html.count("<svg") >= 2
    assert not any(word in html for word in CGD.arms)
    assert "src=" not in html and "<link" not in html


def test_the_closed_report_is_marked_private_and_has_the_results(desk):
    desk.load(CGD)
    desk.run("run")
    html = report(desk, "--closed")
    for text in ("CLOSED REPORT", "efficacy boundary was crossed", "0.332 (0.158 to 0.696)"):
        assert text in html
    assert "stopped" not in html
    assert (desk.folder / "report.html").stat().st_mode & 0o077 == 0


def test_users_text_stays_text(desk):
    codes = CGD.codes.read_text().replace("interferon", HOSTILE)
    desk.load(CGD, codes=codes, arms=["placebo", HOSTILE], top=f'title = "{HOSTILE}"')
    desk.run("run")
    html = report(desk, "--closed")
    assert "<script" not in html and "&lt;/script&gt; [bold]$x_$ {{7*7}}" in html
    assert HOSTILE in pdf_pages(desk, "--closed")[0]
    assert HOSTILE in desk.run("status", "cgd").out and HOSTILE in desk.run("trial", "list").out


@pytest.mark.parametrize("event_days", [None, [None], [0], [0, 0, None] * 3])
def test_a_trial_that_has_barely_begun_has_both_reports(desk, event_days):
    desk.add(protocol())
    if event_days:
        desk.ingest(feed(event_days), day(0))
    desk.run("run")
    assert "OPEN REPORT" in report(desk, trial="t")
    assert "CLOSED REPORT" in pdf_pages(desk, "--closed", trial="t")[0]
    assert "No look has been taken yet." in report(desk, "--closed", trial="t")


@pytest.mark.parametrize("arms", [[0] * 4 + [1] * 4, [0] * 8])
def test_a_look_that_is_not_estimable_has_its_report(desk, arms):
    desk.add(protocol())
    desk.codes(codes(arms))
    desk.ingest(feed([1, 2, 3, 4] + [None] * 4), day(10))
    desk.run("run")
    assert "not estimable" in report(desk, "--closed", trial="t")


def test_an_unknown_format_is_refused(desk):
    desk.add(protocol())
    assert "must name a file that ends in .html" in desk.refused("report", "t", "--out", "r.docx")


def test_a_chart_is_taken_from_an_earlier_report_only_if_it_would_be_the_same(desk):
    def charts(page):
        return set(re.findall(r"<svg.*?</svg>", page.decode(), re.DOTALL))

    def written(earlier=b""):
        canvas.forget()
        with desk.installation() as here:
            view, past = status.closed_status(here, "cgd"), status.load_report_context(here, "cgd")
        return reports.render(view, past, "html", earlier=earlier)

    desk.load(CGD, as_of="1989-06-01")
    desk.run("run")
    before = written()
    desk.ingest(CGD.extract("1989-07-01"), "1989-07-01", trial="cgd")
    afresh = charts(written())
    stamped = charts(written(before.replace(b"</svg>", b"<!--old--></svg>")))
    canvas.forget()

    kept = {each.replace("<!--old-->", "") for each in stamped if "<!--old-->" in each}
    assert kept == afresh & charts(before) and 0 < len(kept) < len(afresh)
    assert {each.replace("<!--old-->", "") for each in stamped} == afresh
