"""Each survival look is computed again with lifelines."""

from dataclasses import replace

import pytest

from tests.support.trials import CGD, codes, day, feed, protocol
from trialstats.compare import cox, logrank
from trialwatch.designs.group_sequential import double_programming
from trialwatch.endpoints.survival import comparison, endpoint

FIGURES = ["the hazard ratio", "the Kaplan-Meier curves", "the log-rank test"]


def opinions(desk, trial="cgd"):
    return desk.json("status", trial, "--closed")["second_opinions"]


def test_the_closed_report_says_that_the_programs_agree(desk, hooks):
    desk.load(CGD, rest=hooks.recipient("closed"))
    desk.run("run")
    desk.run("run")
    assert [each["agreed"] for each in opinions(desk)] == [FIGURES] * 3
    assert hooks.received("closed", "look.disputed") == []
    desk.run("report", "cgd", "--closed", "--out", "closed.html")
    assert "The two programs agree on the hazard ratio" in (desk.folder / "closed.html").read_text()


@pytest.mark.parametrize(
    ("endpoint", "why"),
    [
        ('strata = ["inheritance"]', "by strata or periods"),
        ("margin = 1.3", "against a margin"),
        ("max_follow_up_days = 250\nhigher_is_better = false", None),
    ],
)
def test_it_says_what_lifelines_cannot_check(desk, plain_reports, endpoint, why):
    desk.load(CGD, "1989-06-30", endpoint=endpoint)
    desk.run("run")
    (found,) = opinions(desk)
    assert found["differences"] == []
    assert found["agreed"] == (FIGURES[:2] if why else FIGURES)
    assert found["not_checked"] == ([f"the log-rank test, since it has none {why}"] if why else [])


@pytest.mark.parametrize("arms", [[0, 0, 0, 0, 1, 1], [0] * 6, [0, 1, 0, 1, 0, 1]])
def test_they_agree_on_tiny_trials_and_on_what_cannot_be_estimated(desk, plain_reports, arms):
    desk.add(protocol())
    desk.codes(codes(arms), "--confirm")
    desk.ingest(feed([1, 2, 2, 4, None, None]), day(9))
    assert desk.run("run").err == ""
    assert opinions(desk, "t")[0]["agreed"] == FIGURES


def shifted(real):
    def follow_up(*arguments, **options):
        seen = real(*arguments, **options)
        if options:  # the count that makes a look due is left alone
            return seen
        return replace(seen, time=seen.time + 10 * (seen.rows % 2))

    return follow_up


def too_small(real):
    return lambda sets: (found := real(sets)).model_copy(update={"estimate": found.estimate * 0.99})


def too_sure(real):
    return lambda sets: (real(sets)[0], real(sets)[1] * 0.99)


@pytest.mark.parametrize(
    ("module", "name", "fault", "figure"),
    [
        (comparison, "hazard_ratio_of", too_small(cox.hazard_ratio_of), "the hazard ratio of"),
        (logrank, "_central_moments", too_sure(logrank._central_moments), "the log-rank z of"),
        (endpoint, "follow_up", shifted(endpoint.follow_up), "the curve of"),
    ],
)
def test_a_fault_of_ours_is_alerted(
    desk, hooks, plain_reports, monkeypatch, module, name, fault, figure
):
    monkeypatch.setattr(module, name, fault)
    desk.load(CGD, "1989-06-01", rest=hooks.recipient("closed") + hooks.recipient("open"))
    desk.run("run")
    (alert,) = hooks.received("closed", "look.disputed")
    assert alert["data"]["differences"][0].startswith(figure)
    assert hooks.received("open", "look.disputed") == []
    assert "The two programs disagree" in " ".join(
        desk.run("status", "cgd", "--closed").out.split()
    )


def test_the_crossing_is_delivered_before_it_and_whether_or_not_it_works(
    desk, hooks, plain_reports, monkeypatch
):
    delivered = []

    def fail(*_):
        delivered.append(len(hooks.received("closed", "boundary.crossed")))
        raise OSError("out of order")

    desk.load(CGD, "1989-08-20", rest=hooks.recipient("closed"))
    with monkeypatch.context() as patch:
        patch.setattr(double_programming, "second_opinion", fail)
        assert desk.attempt("run").status == 1
    assert delivered == [1]
    desk.run("run")
    assert len(opinions(desk)) == 2
