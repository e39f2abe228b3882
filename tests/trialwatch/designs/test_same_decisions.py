"""Simulated trials, in whole days, go through both the simulator and the real cycle."""

import os
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.designs import DESIGNS, parsed, simulation_inputs
from trialstats.procedures.looks import Crossed
from trialstats.simulation.trials import SimulatedTrials
from trialwatch.cycle import run_cycle
from trialwatch.designs import design_of
from trialwatch.feeds import FeedLayout, read_feed
from trialwatch.feeds.backdating import known_on
from trialwatch.operations import allocation, auditing, decisions, intake, registration, status
from trialwatch.planning.replay import ReplayClock, scratch_installation
from trialwatch.planning.simulated_files import files_of
from trialwatch.store import snapshots

START = date(2020, 1, 1)
TRIALS = int(os.environ.get("TEST_SAME_DECISIONS", "2"))


def committee(here, look):
    """Obey the bounds and the advice. Returns whether the trial goes on."""
    arms = [each for each in look.comparisons if not each.dropped]
    lost = [c.arm for c in arms if c.crossed or (look.advice and c.arm != look.advice.arm)]
    if look.final or "efficacy" in look.crossed or len(lost) == len(arms):
        return False
    decisions.record(here, "t", "continue", "", drop=lost)
    decisions.release(here, "t", "")
    return True


def watched(text, files):
    """The closed view at the trial's end. The codes have no periods, so dates must give them."""
    protocol, clock = parsed(text), ReplayClock(START)
    records = read_feed([(files.feed, "feed")], FeedLayout.of(protocol), as_of=None).records
    codes = b"\n".join(b",".join(line.split(b",")[:2]) for line in files.codes.splitlines())
    with scratch_installation(clock) as here:
        registration.add_trial(here, protocol, text.encode())
        intake.receive_codes(here, "t", (codes, "codes"))
        while clock.today < files.ends_on:
            clock.today += timedelta(7)
            with here.writing("t") as tx:
                snapshots.append(tx, known_on(records, clock.today), clock.today)
            while taken := run_cycle(here, "t").taken:
                view = status.closed_status(here, "t")
                if not committee(here, view.done[-1]):
                    again = [auditing.reproduce(here, "t", look.number) for look in view.done]
                    assert all(each.agrees for (each,) in again)
                    return view
                assert len(taken) == 1
            if (order := allocation.current(here, "t")).update and not order.effective_on:
                allocation.acknowledge(here, "t", order.update, clock.today + timedelta(1))
    raise AssertionError("the trial did not end")


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.long
def test_the_simulator_and_the_cycle_take_the_same_decisions(name, monkeypatch):
    monkeypatch.setattr("trialwatch.blinded.forecasts.current", lambda *_: None)
    monkeypatch.setattr("trialwatch.cycle._store_forecast", lambda *_: None)
    protocol = parsed(DESIGNS[name])
    effects = {"survival": [0.95, 0.7], "binary": [0.05, 0.15], "continuous": [0.1, 0.35]}
    truth = effects[protocol.endpoint.kind][3 - len(protocol.arms) :]
    setting = replace(simulation_inputs(protocol, truth, trend=0.2), extract_days=7)
    batch = SimulatedTrials(setting, 40 + TRIALS, np.random.default_rng(1)).run()
    # The trial that went furthest tries the most, such as a change of size.
    order = np.lexsort((-batch.last_count, batch.short_of_target))
    for trial in [*order[:1], *np.flatnonzero(~batch.short_of_target)[: TRIALS - 1]]:
        files = files_of(design_of(protocol), batch, trial, START, int(batch.cutoff[trial]) + 14)
        view = watched(DESIGNS[name], files)
        taken = np.flatnonzero(batch.counts[:, trial])
        assert [look.number - 1 for look in view.done] == taken.tolist()
        for k, look in zip(taken, view.done, strict=True):
            assert (look.cutoff - START).days == batch.days[k, trial]
            assert look.events == batch.counts[k, trial]
            for each, z, code in zip(
                look.comparisons, batch.z[k, trial], batch.crossed[k, trial], strict=True
            ):
                assert (each.crossed or "none") == Crossed(code).name.lower()
                assert each.dropped or each.z == pytest.approx(z, abs=1e-5)
        if protocol.randomization and view.done[-1].final:
            shares = [*view.allocation.probabilities.values()]
            assert shares == pytest.approx(batch.chances[trial], abs=1e-5)
            assert view.allocation.followed
