"""Simulated oncology trials: progression and death in an illness-death model, with a subgroup.

Nothing here comes from the product, so that it can judge the product's forecasts.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

START = date(2020, 1, 1)
ENROLLMENTS = ("even", "ramp", "slowing", "waves")
HYPOTHESES = {
    "PFS": ("PFS", False),
    "OS": ("OS", False),
    "PFS-pos": ("PFS", True),
    "OS-pos": ("OS", True),
}


@dataclass(frozen=True)
class Trial:
    """Each subject's days from the start. An event that a dropout hides is at infinity."""

    entry: np.ndarray
    dropout: np.ndarray
    events: dict
    positive: np.ndarray
    enrollment_days: int  # as planned

    def event_days(self, hypothesis):
        endpoint, in_subgroup = HYPOTHESES[hypothesis]
        days = self.events[endpoint]
        return np.sort(days[self.positive] if in_subgroup else days)

    def records(self, today):
        """The subjects as an extract of that day has them."""
        records = {}
        for k in np.flatnonzero(self.entry <= today):
            record = {"randomized_on": str(on(self.entry[k]))}
            record["marker"] = "positive" if self.positive[k] else "negative"
            for name, days in self.events.items():
                if days[k] <= today:
                    record[f"{name.lower()}_event_on"] = str(on(days[k]))
                elif self.dropout[k] <= today:
                    record[f"{name.lower()}_dropout_on"] = str(on(self.dropout[k]))
            records[f"S{k}"] = record
        return records


def on(day):
    return START + timedelta(days=int(day))


def simulate(kind, rng, enrollment="ramp", subjects=None):
    """A trial whose size and hazards are drawn from `kind`, and whose subjects from `rng`."""
    subjects = subjects or int(kind.integers(300, 1001))
    enrollment_days = int(kind.integers(540, 901))
    entry = _entries(rng, enrollment, subjects, enrollment_days)
    positive = rng.random(subjects) < kind.uniform(0.25, 0.6)
    treated = rng.random(subjects) < 0.5
    risk = np.where(treated, np.where(positive, 0.6, 0.85), 1) * np.where(positive, 0.8, 1)
    # A frailty that all three transitions share: those who progress early also die sooner after.
    spread = kind.uniform(0.01, 0.3)
    frailty = rng.gamma(1 / spread, spread, subjects)

    def weibull(median, shape, risk):
        return median * (rng.exponential(size=subjects) / (np.log(2) * risk * frailty)) ** (
            1 / shape
        )

    median = kind.uniform(180, 420)
    progression = weibull(median, kind.uniform(0.8, 1.4), risk)
    death_before = weibull(median * kind.uniform(4, 8), 1, risk)
    after_progression = weibull(kind.uniform(240, 480), kind.uniform(0.9, 1.3), np.sqrt(risk))
    death = np.where(death_before < progression, death_before, progression + after_progression)
    dropout = rng.exponential(365.25 / 0.05, subjects)
    times = {"PFS": np.minimum(progression, death_before), "OS": death}
    events = {
        name: np.where(time < dropout, entry + np.floor(time), np.inf)
        for name, time in times.items()
    }
    return Trial(entry, entry + np.floor(dropout), events, positive, enrollment_days)


def _entries(rng, enrollment, subjects, planned_days):
    """A Poisson process whose rate follows a shape, stopped at the last subject."""
    elapsed = np.arange(20 * planned_days) / planned_days
    rate = {
        "even": np.ones(len(elapsed)),
        "ramp": np.minimum(2 * elapsed + 0.05, 1),
        "slowing": np.maximum(1 - 0.5 * elapsed, 0.4),
        "waves": 1 + 0.4 * np.sin(2 * np.pi * (elapsed * planned_days / 365 + rng.random())),
    }[enrollment]
    expected = np.cumsum(rate) * subjects / rate[:planned_days].sum()
    return expected.searchsorted(np.cumsum(rng.exponential(size=subjects))).astype(float)
