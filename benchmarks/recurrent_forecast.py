"""How often the 90% interval of the date of the Nth recurrent event holds it, in simulated trials.

Each trial is forecast when it has 30% of its target. The baseline takes every subject to have the
crude rate so far and enrollment to keep its mean pace, and has Poisson limits for the count.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.stats import gamma

from trialstats.forecast import forecast_recurrent_events

TRIALS = 100
START = date(2020, 1, 1)
YEAR = 365.25
LONGEST = 3650  # days of follow-up that are drawn


@dataclass(frozen=True)
class RecurrentScenario:
    subjects: int = 300
    enrollment_days: int = 540
    events_a_year: float = 1.0  # in a subject's first year
    dispersion: float = 1.0
    shape: float = 1.0  # the mean count grows as this power of the time on study
    lognormal: bool = False  # in place of gamma rates
    dropout_hazard: float = 0.1  # a year
    target: int = 400


SCENARIOS = {
    "Constant rate, dispersion 1": RecurrentScenario(),
    "Poisson": RecurrentScenario(dispersion=0),
    "Dispersion 4, rare events": RecurrentScenario(
        1000, events_a_year=0.15, dispersion=4, target=250
    ),
    "Lognormal rates": RecurrentScenario(lognormal=True),
    "Rate falls with time on study": RecurrentScenario(shape=0.7),
    "Rate rises with time on study": RecurrentScenario(shape=1.3),
    "Small, and enrolled early": RecurrentScenario(80, 90, events_a_year=1.5, target=120),
}


def simulated(scenario: RecurrentScenario, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Each subject's days of entry and of dropout, and each event's subject and day."""
    size = scenario.subjects
    entry = np.cumsum(rng.exponential(scenario.enrollment_days / size, size)).astype(int)
    stay = np.ceil(rng.exponential(YEAR / scenario.dropout_hazard, size)).clip(max=LONGEST)
    own_rates = np.ones(size)
    if scenario.lognormal:
        variance = math.log1p(scenario.dispersion)
        own_rates = rng.lognormal(-variance / 2, math.sqrt(variance), size)
    elif scenario.dispersion:
        own_rates = rng.gamma(1 / scenario.dispersion, scenario.dispersion, size)
    counts = rng.poisson(own_rates * scenario.events_a_year * (stay / YEAR) ** scenario.shape)
    owner = np.repeat(np.arange(size), counts)
    ages = np.ceil(stay[owner] * rng.random(len(owner)) ** (1 / scenario.shape))
    return entry, entry + stay.astype(int) - 1, owner, entry[owner] + ages.astype(int) - 1


def as_dates(days: np.ndarray) -> np.ndarray:
    return (np.datetime64(START) + days).astype("datetime64[s]")


def baseline(
    entry: np.ndarray, left: np.ndarray, today: int, events: int, target: int
) -> np.ndarray:
    """The days of the target's 5th, 50th and 95th percentiles, at the crude rate."""
    rate = events / (np.minimum(left, today) - entry + 1).clip(min=0).sum()
    days = np.arange(today + 1, today + LONGEST)
    enrolled = (entry <= today).sum()
    gone = (left <= today).sum()
    followed = np.minimum(enrolled * (days + 1) / (today + 1), len(entry)) - gone
    needed = gamma.ppf([0.05, 0.5, 0.95], target - events)
    return np.asarray(np.interp(needed, rate * np.cumsum(followed), days).round())


def scores(scenario: RecurrentScenario, seed: int) -> list[float]:
    """Whether the interval held and the median's relative error: ours, and then the baseline's."""
    entry, left, owner, days = simulated(scenario, np.random.default_rng(seed))
    in_order = np.sort(days)
    today = int(in_order[round(0.3 * scenario.target)])
    came = in_order[scenario.target - 1]
    subjects = pd.DataFrame({"randomized_on": as_dates(entry), "dropout_on": as_dates(left)})
    events = pd.DataFrame({"event_on": as_dates(days)}, index=owner)
    forecast = forecast_recurrent_events(
        subjects[entry <= today],
        events[days <= today],
        START + timedelta(today),
        [scenario.target],
        scenario.subjects,
    )
    (dates,) = forecast.targets
    ours = [((day or date.max) - START).days for day in (dates.low, dates.median, dates.high)]
    naive = baseline(entry, left, today, forecast.events, scenario.target)
    found = []
    for low, median, high in (ours, naive):
        found += [low <= came <= high, abs(median - came) / (came - today)]
    return found


def main() -> None:
    print("| Trials | Coverage | Median error | Baseline's coverage | Baseline's error |")
    print("|---|---|---|---|---|")
    for name, scenario in SCENARIOS.items():
        held, error, naive_held, naive_error = np.array(
            [scores(scenario, seed) for seed in range(TRIALS)]
        ).T
        shares = [held.mean(), np.median(error), naive_held.mean(), np.median(naive_error)]
        print(f"| {name} | {' | '.join(f'{share:.0%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()
