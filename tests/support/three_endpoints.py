"""A simulated trial with progression, death and response, and its graph worked out slowly.

Nothing here uses our statistics: z is from lifelines, and bounds from the multivariate normal.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from lifelines.statistics import logrank_test
from scipy.optimize import brentq
from scipy.stats import multivariate_normal, norm

START = pd.Timestamp("2020-01-01")
ENDPOINTS = """
id = "t"
arms = ["placebo", "active"]
[endpoints.pfs]
kind = "survival"
title = "Progression-free survival"
[endpoints.os]
kind = "survival"
[endpoints.orr]
kind = "binary"
[populations.high]
where = { marker = ["high"] }
"""
HYPOTHESES = """
[hypotheses.pfs]
alpha = 0.015
planned = 170
passes_to = { os = 0.8, os_high = 0.2 }
looks = [1, 2]
[hypotheses.os]
alpha = 0.01
planned = 150
passes_to = { os_high = 1 }
[hypotheses.os_high]
endpoint = "os"
population = "high"
alpha = 0
planned = 70
passes_to = { os = 1 }
"""
LOOKS = """
[[looks]]
events = { pfs = 100 }
[[looks]]
events = { pfs = 160 }
on = 2021-09-30
[[looks]]
events = { os = 150 }
latest = 2023-06-30
"""
LAST_DAY = "2023-12-31"


def graph_protocol(design="", hypotheses=HYPOTHESES, looks=LOOKS, rest=""):
    design = f'[design]\nefficacy = "spending-obrien-fleming"\n{design}\n'
    return ENDPOINTS + design + hypotheses + looks + rest


@dataclass(frozen=True)
class ThreeEndpoints:
    table: pd.DataFrame

    @classmethod
    def simulated(cls, seed=1, subjects=240, progression=0.3, death=0.6):
        random = np.random.default_rng(seed)
        active = np.arange(subjects) % 2 == 1
        start = START + pd.to_timedelta(np.sort(random.integers(0, 400, subjects)), "D")
        to_death = random.exponential(600, subjects) / np.where(active, death, 1)
        to_progression = random.exponential(300, subjects) / np.where(active, progression, 1)

        def after(days):
            return start + pd.to_timedelta(np.ceil(np.minimum(days, 5000)), "D")

        columns = {
            "subject_id": [f"S{k:04}" for k in range(subjects)],
            "arm": np.where(active, "active", "placebo"),
            "marker": random.choice(["high", "low"], subjects),
            "randomized_on": start,
            "pfs_event_on": after(np.minimum(to_death, to_progression)),
            "os_event_on": after(to_death),
            "orr_outcome_on": after(np.full(subjects, 90)),
            "orr_outcome": (random.random(subjects) < np.where(active, 0.45, 0.25)).astype(int),
        }
        return cls(pd.DataFrame(columns))

    def extract(self, as_of=LAST_DAY):
        table = self.table[self.table.randomized_on <= as_of].drop(columns="arm")
        for name in ("pfs_event_on", "os_event_on", "orr_outcome_on"):
            table[name] = table[name].where(table[name] <= as_of)
        table["orr_outcome"] = table.orr_outcome.astype("Int64").where(table.orr_outcome_on.notna())
        return table.to_csv(index=False)

    def codes(self, shuffle_seed=None):
        arms = self.table.arm
        if shuffle_seed is not None:
            arms = np.random.default_rng(shuffle_seed).permutation(arms)
        return self.table[["subject_id"]].assign(arm=arms).to_csv(index=False)

    def load(self, desk, protocol=None, as_of=LAST_DAY):
        desk.add(protocol or graph_protocol())
        desk.codes(self.codes())
        desk.ingest(self.extract(as_of), as_of)

    def day_of(self, endpoint, events):
        return self.table[f"{endpoint}_event_on"].sort_values().iloc[events - 1].date().isoformat()

    def log_rank(self, endpoint, cutoff, marker=None):
        """The events by a cutoff, and z, which is above 0 if the active arm has the fewer."""
        table = self.table[self.table.randomized_on <= cutoff]
        if marker:
            table = table[table.marker == marker]
        ends = table[f"{endpoint}_event_on"]
        event = ends <= cutoff
        days = (ends.where(event, pd.Timestamp(cutoff)) - table.randomized_on).dt.days
        active = table.arm == "active"
        test = logrank_test(days[active], days[~active], event[active], event[~active])
        excess = sum(
            active[k] - active[days >= days[k]].mean() for k in table.index[event.to_numpy()]
        )
        return int(event.sum()), float(-np.sign(excess) * np.sqrt(test.test_statistic))


def obrien_fleming(alpha, time):
    return 2 * norm.sf(norm.isf(alpha / 2) / np.sqrt(min(time, 1)))


def slow_bounds(information, spent):
    """The bounds at which the chance of having crossed by each look is that in `spent`."""
    information = np.array(information, float)
    bounds = [norm.isf(spent[0])]
    for k in range(2, len(spent) + 1):
        seen = information[:k]
        correlation = np.sqrt(np.minimum.outer(seen, seen) / np.maximum.outer(seen, seen))

        def gap(bound, k=k, correlation=correlation):
            normal = multivariate_normal(cov=correlation, seed=0, abseps=1e-7, releps=1e-7)
            return 1 - normal.cdf([*bounds, bound]) - spent[k - 1]

        bounds.append(brentq(gap, 0, 8, xtol=1e-5))
    return bounds
