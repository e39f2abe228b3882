"""A new kind of endpoint is one file, like the top of this one, and one line in `ENDPOINTS`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support.trials import codes, day, outcomes, protocol
from trialwatch.endpoints import ENDPOINTS
from trialwatch.endpoints.outcomes.continuous import Continuous, ContinuousTable
from trialwatch.protocol.plan import PlanTable


class TiterPlan(PlanTable):
    fold_rise: float | None = None


class TiterTable(ContinuousTable):
    plan_model = TiterPlan
    plan_keys = ("fold_rise", "sd")

    detection_limit: float = 1


class Titer(Continuous):
    """An antibody titer, compared on the log scale."""

    table_model = TiterTable
    measure = "difference in log titers"

    @property
    def design_estimate(self):
        fold_rise = self.protocol.plan.fold_rise
        return np.log(fold_rise) if fold_rise else None

    def compare(self, pair):
        return super().compare(self._logged(pair))

    def inverted(self, pair):
        return super().inverted(self._logged(pair))

    def _logged(self, pair):
        titers = pair.subjects["outcome"].clip(lower=self.table.detection_limit)
        return replace(pair, subjects=pair.subjects.assign(outcome=np.log(titers)))


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(ENDPOINTS, "titer", Titer)


def titer_protocol(endpoint="detection_limit = 5", rest="[plan]\nfold_rise = 3\n"):
    return protocol(kind="titer", looks=(40, 80), endpoint=endpoint, rest=rest)


def test_it_goes_from_the_feed_to_the_alert_and_the_report(desk, hooks):
    arms = np.arange(40) % 2
    titers = np.exp(np.random.default_rng(1).normal(2 + 2 * arms)).round(2)
    desk.add(titer_protocol() + hooks.recipient("closed"))
    desk.codes(codes(arms))
    desk.ingest(outcomes(titers), day(50))
    desk.run("run")

    logs = np.log(titers.clip(min=5))
    welch = stats.ttest_ind(logs[1::2], logs[::2], equal_var=False, alternative="greater")
    (comparison,) = desk.looks()[0]["comparisons"]
    assert comparison["z"] == pytest.approx(stats.norm.isf(welch.pvalue))
    assert comparison["estimate"] == pytest.approx(logs[1::2].mean() - logs[::2].mean())
    assert comparison["conditional_power"]["under_design"] is not None
    (alert,) = hooks.received("closed", "boundary.crossed")
    assert alert["data"]["z"] == comparison["z"]
    desk.run("report", "t", "--closed", "--out", "closed.html")
    assert "The difference in log titers of active" in (desk.folder / "closed.html").read_text()
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (titer_protocol(endpoint="detection_limt = 5"), "Did you mean detection_limit?"),
        (titer_protocol(rest="[plan]\nfold_raise = 3"), "Did you mean fold_rise?"),
        (titer_protocol(rest="[plan]\ndifference = 1"), "difference is for a continuous endpoint"),
        (protocol(kind="titre"), "' or 'titer'"),
    ],
)
def test_its_own_keys_are_checked_as_any_others(desk, text, message):
    assert message in desk.refused("trial", "add", desk.write("p.toml", text))
