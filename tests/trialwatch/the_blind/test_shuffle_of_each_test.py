"""Each test goes from the feed to an alert and a report, and the blinded learn nothing."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.protocols_by_test import TRIALS
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.planning.simulated_files import simulated_files

TESTS = [
    *("cox", "weighted-log-rank", "max-combo", "restricted-mean", "gray", "case-split"),
    *("lwyy", "negative-binomial", "risk-ratio", "adjusted-odds-ratio", "adjusted-means"),
    *("proportional-odds", "win-ratio", "win-ratio-fixed", "posterior-binary"),
]
SUBJECTS = 900  # enough for the planned effect to cross


def swapped(codes):
    """The arms change places, so that nothing crosses by chance, and a third are shuffled.

    A swap alone would keep the size of z and the information, and so hide a leak of either.
    """
    table = pd.read_csv(io.BytesIO(codes))
    table["arm"] = table["arm"].map({"control": "active", "active": "control"})
    table.loc[::3, "arm"] = np.random.default_rng(1).permutation(table["arm"][::3])
    return table.to_csv(index=False)


def crossings(desk):
    results = (each for look in desk.looks() for each in look["comparisons"] + look["hypotheses"])
    return {each["crossed"] for each in results}


@pytest.mark.slow
@pytest.mark.parametrize("name", TESTS)
def test_a_benefit_is_alerted_and_reported_and_the_blinded_see_no_difference(observer, hooks, name):
    trial = TRIALS[name]
    files = simulated_files(trial.design(SUBJECTS), SimulationRequest(), date(2025, 2, 1))

    def watch(codes):
        desk = observer.fresh_desk()
        sent = [desk.write("feed.csv", files.feed)]
        if files.events:
            sent.append(desk.write("events.csv", files.events))
        seen = [
            desk.add(trial.protocol(SUBJECTS) + observer.recipients),
            desk.codes(codes),
            desk.run("ingest", "t", *sent, "--as-of", files.ends_on),
            *observer.after_a_run(desk, "t"),
        ]
        alerted = any(b"boundary.crossed" in request.body for request in hooks.requests)
        return desk, alerted, observer.visible(desk, seen)

    real, real_alerted, seen_with_real = watch(files.codes)
    other, other_alerted, seen_with_other = watch(swapped(files.codes))

    assert "efficacy" in crossings(real)
    assert crossings(other) == {None}
    assert (real_alerted, other_alerted) == (True, False)
    real.run("report", "t", "--closed", "--out", "closed.html")
    method = real.json("status", "t", "--closed")["method"]
    measure = method["measure"] or method["hypotheses"][0]["measure"]
    assert measure in (real.folder / "closed.html").read_text()
    for part, seen in seen_with_real.items():
        assert seen == seen_with_other[part], part
