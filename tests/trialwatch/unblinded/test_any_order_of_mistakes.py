"""Extracts, mistakes, corrections and redos in any order leave the analyses right.

The model is a list of the deliveries that each analysis in force rests on. A fresh trial that is
given those alone, in their order, must have the same analyses.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from tests.support.trials import codes, day, protocol
from trialwatch.blinded.looks import due_looks
from trialwatch.cycle import run_cycle
from trialwatch.errors import InputError
from trialwatch.operations import auditing, intake, look_actions, status

SIZE, LOOKS = 48, (10, 20, 30)
BINDING = 'futility = { family = "fixed", z = [0, 0] }\nbinding = true'
PROTOCOLS = {
    "survival": protocol(looks=LOOKS, efficacy='"spending-pocock"', design=BINDING),
    "continuous": protocol(kind="continuous", looks=LOOKS, design='combination = "inverse-normal"'),
}
SEEDS = st.integers(0, 99)
REDOS = st.sampled_from([0, 1, 2, None])  # from which of the analyses in force, if any


def subjects_of(seed):
    """A whole trial. Every seed has the same ids."""
    rng = np.random.default_rng(seed)
    entry = np.sort(rng.integers(0, 60, SIZE))
    effect = np.arange(SIZE) % 2
    ends = entry + np.ceil(rng.exponential(8 + 14 * effect)).astype(int)
    values = rng.normal(effect).round(2)
    return pd.DataFrame({"entry": entry, "end": ends, "outcome": values})


def extract_of(subjects, kind, today):
    known = subjects[subjects.entry <= today]
    ended = known.end.map(day).where(known.end <= today, "")
    table = pd.DataFrame({"subject_id": [f"S{k}" for k in known.index]}, index=known.index)
    table["randomized_on"] = known.entry.map(day)
    if kind == "survival":
        table["event_on"] = ended
    else:
        table = table.assign(outcome_on=ended, outcome=known.outcome.where(ended != ""))
    return table.to_csv(index=False).encode()


def analyses(here):
    """Those in force, less what records their history."""
    looks = status.closed_status(here, "t").done
    return [
        look.model_dump(exclude={"after_redo", "comparisons"}) | results(look) for look in looks
    ]


def results(look):
    """Which look shows the inference on ending depends on the later ones."""
    return {"comparisons": [each.model_dump(exclude={"stopped"}) for each in look.comparisons]}


@pytest.mark.long
@pytest.mark.parametrize("kind", PROTOCOLS)
def test_the_analyses_in_force_are_those_of_a_fresh_trial(new_desk, monkeypatch, kind):
    monkeypatch.setattr("trialwatch.blinded.forecasts.current", lambda *_: None)
    monkeypatch.setattr("trialwatch.cycle._store_forecast", lambda *_: None)
    redone = []

    def send(here, extract, today, arms):
        intake.receive_codes(here, "t", (codes(arms).encode(), "codes"), confirm=True)
        as_of = pd.Timestamp(day(today)).date()
        intake.ingest(here, "t", [(extract, "feed")], as_of=as_of, confirm=True)

    class Trial(RuleBasedStateMachine):
        @initialize(seed=SEEDS)
        def begin(self, seed):
            self.desk = new_desk()
            self.desk.add(PROTOCOLS[kind])
            self.subjects, self.today = subjects_of(seed), 50
            self.arms = np.arange(SIZE) % 2
            self.rests_on = {}  # by the number of each analysis in force
            self.deliver(self.subjects)

        def deliver(self, subjects):
            self.extract = extract_of(subjects, kind, self.today)
            self.cycle()

        def cycle(self):
            with self.desk.installation() as here:
                send(here, self.extract, self.today, self.arms)
                for look in run_cycle(here, "t").taken:
                    self.rests_on[look.number] = (self.extract, self.today, self.arms.copy())

        @rule(days=st.integers(5, 30))
        def good_extract(self, days):
            self.today += days
            self.deliver(self.subjects)

        @rule(seed=SEEDS)
        def another_trials_extract(self, seed):
            self.deliver(subjects_of(100 + seed))

        @rule(seed=SEEDS, redo=REDOS)
        def corrected_extract(self, seed, redo):
            rng = np.random.default_rng(seed)
            rows = rng.choice(self.subjects.index, 4, replace=False)
            self.subjects.loc[rows, "end"] = self.subjects.entry[rows] + rng.integers(1, 30, 4)
            self.subjects.loc[rows, "outcome"] += 1
            self.subjects = self.subjects.drop(rows[: seed % 2])
            self.deliver(self.subjects)
            self.redo(redo)

        @rule(seed=SEEDS, redo=REDOS)
        def changed_codes(self, seed, redo):
            self.arms = self.arms ^ (np.random.default_rng(seed).random(SIZE) < 0.3)
            self.cycle()
            self.redo(redo)

        @rule(place=REDOS)
        def redo(self, place):
            if place is None or not self.rests_on:
                return
            first = sorted(self.rests_on)[place % len(self.rests_on)]
            with self.desk.installation() as here:
                outdated = [each.look for each in status.closed_status(here, "t").corrections]
                try:
                    look_actions.redo(here, "t", first, "Corrected.")
                except InputError:
                    assert max(outdated, default=0) < first
                    return
            redone.append(first)
            self.rests_on = {k: data for k, data in self.rests_on.items() if k < first}
            self.cycle()

        def teardown(self):
            if not getattr(self, "rests_on", None):
                return
            fresh = new_desk()
            fresh.add(PROTOCOLS[kind])
            with fresh.installation() as here, monkeypatch.context() as patch:
                for number, data in sorted(self.rests_on.items()):
                    patch.setattr("trialwatch.blinded.looks.due_looks", up_to(number))
                    send(here, *data)
                    run_cycle(here, "t")
                expected = analyses(here)
            with self.desk.installation() as here:
                assert analyses(here) == expected
                assert all(each.agrees for each in auditing.reproduce(here, "t"))
                assert not any(each.problem for each in auditing.verify(here, "t"))

    def up_to(number):
        """The fresh trial must not take a later look on data that an earlier one rests on."""

        def due(state):
            return [look for look in due_looks(state) if look.number <= number]

        return due

    run_state_machine_as_test(Trial, settings=settings(max_examples=10, stateful_step_count=8))
    assert len(redone) >= 3
