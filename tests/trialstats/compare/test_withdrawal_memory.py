import tracemalloc

import numpy as np
import pytest

from trialstats.compare import tipping_point
from trialstats.compare.withdrawals import tipping


def test_the_tipping_point_holds_one_batch_of_draws_and_its_size_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    time = rng.exponential(100, 1000)
    event = rng.binomial(1, 0.2, 1000)
    trial = {"time": time, "event": event, "arm": np.arange(1000) % 2, "withdrawn": 1 - event}

    def found():
        return tipping_point(**trial, potential_time=time + 99, deltas=[1, 3], imputations=400).z

    at_once = found()
    monkeypatch.setattr(tipping, "_TERMS_AT_ONCE", 5000)
    tracemalloc.start()
    in_batches = found()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert in_batches == pytest.approx(at_once, abs=1e-7)
    assert peak < 400 * (1 - event).sum() * 8  # the bytes of all the draws
