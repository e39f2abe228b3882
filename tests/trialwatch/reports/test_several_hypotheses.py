"""The closed report and alerts of the UDCA trial, whose figures were computed in R."""

import io
import json
import re

import pandas as pd
import pytest
from pypdf import PdfReader
from scipy.stats import norm

from tests.support.site import serving
from tests.support.trials import UDCA
from trialwatch import reports
from trialwatch.operations import status
from trialwatch.reports import html, pdf

pytestmark = pytest.mark.usefixtures("plain_reports")

IN_R = [
    analysis["hypotheses"]
    for analysis in json.loads((UDCA.folder / "hypotheses.json").read_text())["analyses"]
]
HOSTILE = "<script>alert(1)</script> $x_$ [bold] #panic()"
TRIGGERS = """
[[looks]]
events = { FAIL = 36 }
[[looks]]
on = 1991-12-31
[[looks]]
events = { HISTO = 20 }
on = 1993-03-31
"""


def protocol(
    fail="alpha = 0.06\npasses_to = { HISTO = 1 }",
    histo="alpha = 0.04\npasses_to = { FAIL = 1 }",
    design="",
    titles=("Treatment failure", "Histology"),
    rest="",
):
    return f"""
        id = "t"
        arms = ["placebo", "udca"]
        [endpoints.FAIL]
        kind = "survival"
        title = "{titles[0]}"
        [endpoints.HISTO]
        kind = "survival"
        title = "{titles[1]}"
        [design]
        alpha = 0.1
        efficacy = "spending-obrien-fleming"
        {design}
        [hypotheses.FAIL]
        planned = 70
        {fail}
        [hypotheses.HISTO]
        planned = 22
        {histo}
        {rest}
        {TRIGGERS}
    """


def extract(as_of):
    table = pd.read_csv(UDCA.folder / "adtte.csv").query("STARTDT <= @as_of")
    later = as_of < table.ADT
    return table.assign(ADT=table.ADT.mask(later, as_of), CNSR=table.CNSR.mask(later, 1))


def monitor(desk, text, as_of="1993-06-30"):
    desk.add(text)
    desk.codes(UDCA.codes.read_text())
    desk.ingest(extract(as_of).to_csv(index=False), as_of)
    desk.run("run")


def notices(desk, type_="boundary.crossed"):
    alerts = desk.json("alerts", "list", "t", "--closed")
    found = [notice for alert in alerts for notice in alert["notices"] if notice["type"] == type_]
    return sorted(found, key=lambda notice: notice["data"].get("look", 0))


def document(desk):
    with desk.installation() as here:
        view = status.closed_status(here, "t")
        return reports.document_of(view, status.load_report_context(here, "t"))


def section(report, heading):
    """The blocks from a heading to the next."""
    blocks = iter(report.blocks)
    next(block for block in blocks if block.kind == "heading" and block.text.startswith(heading))
    found = []
    for block in blocks:
        if block.kind == "heading":
            break
        found.append(block)
    return found


def rows(report, heading):
    table = next(block for block in section(report, heading) if block.kind == "table")
    return [
        dict(zip((each.title for each in table.columns), row, strict=True)) for row in table.rows
    ]


def words(blocks):
    return " ".join(getattr(block, "text", "") for block in blocks)


def as_p(z):
    return pytest.approx(norm.sf(z), rel=5e-3)  # three digits are shown


def test_a_rejection_is_told_with_its_alpha_and_keeps_the_figures_that_crossed(desk):
    monitor(desk, protocol(design='stop_needs = ["FAIL", "HISTO"]'))
    first, second = notices(desk)
    crossed = IN_R[1]["FAIL"]
    assert (first["data"]["hypothesis"], first["data"]["events"]) == ("FAIL", 49)
    assert first["data"]["z"] == pytest.approx(crossed["logrank_z"])
    assert first["data"]["bound"] == pytest.approx(crossed["efficacy_bound_z"], abs=1e-4)
    assert first["data"]["stopping_rule"] == {"met": False, "lacking": ["HISTO"]}
    for told in (
        "crossed for Treatment failure at interim analysis 2",
        "at the alpha of 0.06",
        "is 0.445 (",
        "Its alpha goes to Histology (now 0.1).",
        "not met: it lacks the rejection of Histology.",
    ):
        assert told in first["text"]
    assert second["data"]["stopping_rule"] == {"met": True, "lacking": []}

    report = document(desk)
    failure, histology = rows(report, "The hypotheses after the final analysis")
    assert (failure["Analysis"], failure["Events"], failure["Alpha held"]) == ("2", "49", "0.06")
    assert float(failure["Nominal p"]) == as_p(crossed["logrank_z"])
    assert float(failure["Boundary"]) == as_p(crossed["efficacy_bound_z"])
    assert float(histology["Boundary"]) == as_p(IN_R[2]["HISTO"]["efficacy_bound_z"])
    assert [row["Events"] for row in rows(report, "Every test")] == ["36", "49", "9", "13", "20"]
    assert re.search("71 events.*are not a test", words(section(report, "Treatment failure, by")))
    assert "not a test" not in words(section(report, "Histology, by"))
    headings = [block.text for block in report.blocks if block.kind == "heading"]
    assert not {"Efficacy", "Conditional power", "Efficacy boundaries ahead"} & set(headings)


@pytest.mark.long
def test_a_rejection_by_looking_back_has_the_figures_of_the_analysis_that_crossed(desk):
    monitor(desk, protocol("looks = [1]", "", 'sequence = ["HISTO", "FAIL"]'))
    (notice,) = [each for each in notices(desk) if each["data"]["hypothesis"] == "FAIL"]
    data = notice["data"]
    z = IN_R[0]["FAIL"]["logrank_z"]
    assert (data["look"], data["crossed_at"]) == (3, 1)
    assert (data["z"], data["bound"]) == pytest.approx((z, norm.isf(0.1)))
    assert re.search("at the final analysis .* looking back.* interim analysis 1", notice["text"])
    failure, _ = rows(document(desk), "The hypotheses after")
    assert (failure["Analysis"], failure["Events"]) == ("1", "36")
    assert (float(failure["Nominal p"]), float(failure["Boundary"])) == (as_p(z), 0.1)
    assert failure["Status"] == "Rejected at analysis 3, looking back"


@pytest.mark.parametrize(("look_back", "boundary"), [("true", 0.1), ("false", 0.04)])
@pytest.mark.long
def test_an_ended_hypothesis_has_a_new_boundary_only_if_the_test_looks_back(
    desk, look_back, boundary
):
    text = protocol(histo="alpha = 0.04\nlooks = [1]", design=f"look_back = {look_back}")
    monitor(desk, text.replace("events = { HISTO = 20 }", ""), "1992-01-31")
    blocks = document(desk)
    _, histology = rows(blocks, "The hypotheses after interim analysis 2")
    assert (histology["Analysis"], histology["Events"], histology["Alpha held"]) == (
        "1",
        "9",
        "0.1",
    )
    assert float(histology["Nominal p"]) == as_p(IN_R[0]["HISTO"]["logrank_z"])
    assert float(histology["Boundary"]) == boundary
    says_which = "alpha that was held at its analysis" in words(section(blocks, "The hypotheses"))
    assert says_which == (boundary != 0.1)


@pytest.mark.long
def test_what_has_no_test_or_no_alpha_says_so(desk):
    described = '[endpoints.DTHTX]\nkind = "survival"\ntitle = "Death or transplant"'
    text = protocol("", "looks = [2, 3]", 'sequence = ["FAIL", "HISTO"]', rest=described)
    text = text.replace("[endpoints.HISTO]", "[endpoints.HISTO]\nmargin = 1.3")
    monitor(desk, text.replace("alpha = 0.1", "alpha = 0.025"), "1991-07-01")
    report = document(desk)
    _, histology = rows(report, "The hypotheses after interim analysis 1")
    assert (histology["Nominal p"], histology["Status"]) == ("no test", "Waits for alpha")
    assert rows(report, "Conditional power")[0]["Hypothesis"] == "Treatment failure"
    assert "not against no difference, for HISTO (1.3)" in words(section(report, "The hypotheses"))
    assert "for Histology: without alpha" in words(section(report, "Conditional power"))
    assert [row["Analysis"] for row in rows(report, "Efficacy boundaries ahead")] == ["2", "3"]
    assert "No hypothesis tests" in words(section(report, "Death or transplant, by arm"))


@pytest.mark.long
def test_futility_and_low_power_name_their_hypothesis(desk):
    histo = "alpha = 0.04\nfutility = { estimate = [0.7, 0.7] }"
    monitor(desk, protocol(histo=histo, rest="[monitoring]\nlow_power = 0.3"), "1991-06-06")
    (futile,) = notices(desk)
    assert (futile["data"]["hypothesis"], futile["data"]["boundary"]) == ("HISTO", "futility")
    observed = pytest.approx(IN_R[0]["HISTO"]["hazard_ratio"])
    assert futile["data"]["stated_bound"] == {
        "scale": "estimate",
        "bound": 0.7,
        "observed": observed,
    }
    assert "the hazard ratio is 0.714, against a bound of 0.7." in futile["text"]
    (low,) = notices(desk, "conditional_power.low")
    assert low["data"]["hypothesis"] == "HISTO" and "power for Histology is" in low["text"]
    shown = desk.run("status", "t", "--closed").out
    assert re.search(r"HISTO +1 +futility +hazard ratio +0.714 +0.7 +yes", shown)
    assert "Not yet rejected; futility crossed at analysis 1" in shown


@pytest.mark.long
def test_titles_stay_text_and_a_notice_stays_small(desk):
    titles = (HOSTILE.ljust(100, "a"), "b" * 100)
    monitor(desk, protocol(titles=titles, design='stop_needs = ["HISTO"]'), "1992-01-31")
    (notice,) = notices(desk)
    assert HOSTILE in notice["text"] and len(json.dumps(notice)) < 1800
    report = document(desk)
    page = html.render(report).decode()
    assert "<script" not in page
    (graph,) = [block for block in section(report, "The graph as it") if block.kind == "chart"]
    assert "&lt;/script&gt; $x_$ [bold]" in graph.svg and "Rejected at analysis 2" in graph.svg
    first_page = PdfReader(io.BytesIO(pdf.render(report))).pages[0].extract_text()
    assert "<script>alert(1)</script> $x_$" in " ".join(first_page.split())
    assert HOSTILE in desk.run("status", "t", "--closed").out


@pytest.mark.long
def test_corrections_that_undo_a_rejection_are_told_by_hypothesis(desk):
    monitor(desk, protocol(), "1992-01-31")
    swapped = pd.read_csv(UDCA.codes)
    swapped["arm"] = swapped.arm.map({"placebo": "udca", "udca": "placebo"})
    desk.codes(swapped.to_csv(index=False), "--confirm")
    desk.run("run")
    outdated = notices(desk, "look.outdated")[-1]["text"]
    assert "For Treatment failure, z would be -2.802 in place of 2.802" in outdated
    assert "its null hypothesis would not be rejected" in outdated
    assert rows(document(desk), "The hypotheses after")[0]["Analysis"] == "2 (outdated)"

    desk.ingest(extract("1993-06-30").to_csv(index=False), "1993-06-30")
    desk.run("run")
    assert "the rejection of Treatment failure no longer stands" in document(desk).blocks[0].text

    desk.run("look", "supersede", "t", "2", "--reason", "Codes")
    again = words(section(document(desk), "Declarations"))
    assert re.search(r"Treatment failure: hazard ratio 2\.25 .* not rejected\.", again)

    desk.run("look", "redo", "t", "1", "--reason", "Codes")
    desk.run("run")
    originals = rows(document(desk), "Original analyses")
    assert [row["Crossed"] for row in originals[:2]] == ["no", "efficacy"]


@pytest.mark.long
def test_an_analysis_by_the_calendar_with_no_new_events_is_not_shown_as_a_test(desk):
    text = """
        id = "t"
        arms = ["placebo", "udca"]
        [endpoint]
        kind = "survival"
        [design]
        planned = 72
        efficacy = "spending-obrien-fleming"
        [[looks]]
        on = 1991-06-06
        [[looks]]
        on = 1991-06-07
        [[looks]]
        on = 1993-06-30
    """
    desk.add(text)
    desk.codes(UDCA.codes.read_text())
    desk.ingest(UDCA.extract("1991-06-07"), "1991-06-07")
    desk.run("run")
    report = document(desk)
    assert report.blocks[0].text.startswith("Nothing was tested at look 2 (36 events")
    assert not notices(desk, "look.disputed")
    tested, untested = rows(report, "Efficacy")
    assert (tested["z"], tested["Crossed"]) == (f"{IN_R[0]['FAIL']['logrank_z']:.3f}", "no")
    assert (untested["z"], untested["Bound"], untested["Crossed"]) == ("-", "-", "not tested")


@pytest.mark.long
def test_a_data_cut_is_approved_on_the_counts_of_every_hypothesis(desk):
    monitor(desk, protocol(design="approval = true"), "1991-07-01")
    with serving(desk) as site:
        page = site.person("statistician", "t").get("/trials/t/closed/actions").text
    assert "Treatment failure: 36 events" in page and "Histology: 9 events" in page
