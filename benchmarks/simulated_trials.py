"""Simulated finished trials, in families of event-time distribution and of enrollment."""

import numpy as np
import pandas as pd

FAMILIES = ("exponential", "weibull-0.7", "weibull-1.5", "cure", "delayed-effect")
OTHER_FAMILIES = ("log-normal", "log-logistic", "gompertz", "frailty", "early-peak", "bathtub")
ENROLLMENTS = ("ramp", "even", "fading", "wandering", "sites")
START = pd.Timestamp("2020-01-01")


def simulate(family, rng, subjects=None, enrollment="ramp"):
    """A trial followed to its end, and the events that it has 540 days after enrollment ends.

    300 to 1,000 subjects enter over 540 to 900 days; on a ramp, the rate rises for the first half.
    The control median is 365 to 730 days, the hazard ratio 0.7, and dropout 5% a year.
    """
    n = subjects or int(rng.integers(300, 1001))
    duration, median = rng.uniform(540, 900), rng.uniform(365, 730)
    entry, site = _entries(enrollment, n, rng)
    entry *= duration
    time = _event_times(family, median, rng.random(n) < 0.5, rng)
    dropout = rng.exponential(365.25 / -np.log(0.95), n)
    end = np.floor(entry + np.minimum(np.minimum(time, dropout), 30_000))
    table = pd.DataFrame(
        {
            "randomized_on": dates(np.floor(entry)),
            "event_on": dates(np.where(time <= dropout, end, np.nan)),
            "dropout_on": dates(np.where(time > dropout, end, np.nan)),
            "site": site,
        }
    )
    return table, int((table.event_on <= START + pd.Timedelta(days=duration + 540)).sum())


def dates(days):
    return pd.to_datetime(np.datetime64(START, "D") + np.asarray(days).astype("timedelta64[D]"))


def _entries(enrollment, n, rng):
    """Poisson arrivals, n of which are expected by time 1."""
    time = np.linspace(0, 4, 2001)
    if enrollment == "sites":
        sites = int(rng.integers(15, 80))
        opened = rng.uniform(0, rng.uniform(0.3, 0.9), (sites, 1))
        rates = rng.gamma(1.5, size=(sites, 1)) * (time > opened - opened.min())
    elif enrollment == "wandering":
        rates = np.exp(np.cumsum(rng.normal(0, 0.6 * np.sqrt(time[1]), (1, len(time))), axis=1))
        rates = rates * np.minimum(time / 0.2, 1)
    else:
        shapes = {
            "ramp": np.minimum(2 * time, 1),
            "even": 1 + 0 * time,
            "fading": 1 / (1 + 2 * time),
        }
        rates = shapes[enrollment][None]
    load = np.cumsum(rates.sum(axis=0)) - rates[:, 0].sum()
    entry = np.interp(np.cumsum(rng.exponential(size=n)) / n * load[500], load, time)
    shares = np.cumsum(rates[:, time.searchsorted(entry)], axis=0)
    return entry, (shares < rng.random(n) * shares[-1]).sum(axis=0)


def _event_times(family, median, treated, rng):
    n = len(treated)
    unit = rng.exponential(size=n) / np.log(2)  # its median is 1
    if family == "cure":
        return np.where(rng.random(n) < 0.35, np.inf, median / 2 * unit ** (1 / 1.2))
    if family == "delayed-effect":
        time = median * unit
        return np.where(treated & (time > 180), 180 + (time - 180) / 0.5, time)
    unit = unit / np.where(treated, 0.7, 1)
    scaled = {
        "exponential": lambda: unit,
        "weibull-0.7": lambda: unit ** (1 / 0.7),
        "weibull-1.5": lambda: unit ** (1 / 1.5),
        "log-normal": lambda: np.exp(rng.normal(0.3 * treated, rng.uniform(0.8, 1.5))),
        "log-logistic": lambda: (2**unit - 1) ** (1 / rng.uniform(1.1, 2)),
        "gompertz": lambda: np.log1p(unit * np.expm1(0.6)) / 0.6,
        "frailty": lambda: unit * np.log(2) / rng.gamma(1.0, size=n),
        "early-peak": lambda: np.interp(unit, [0, 0.3, 1, 100], [0, 0.06, 1, 134]),
        "bathtub": lambda: np.interp(unit, [0, 0.2, 0.7, 100], [0, 0.1, 0.8, 67]),
    }
    return median * scaled[family]()
