"""An invented trial with one outcome a subject, analyzed without a database."""

from datetime import date

import numpy as np
import pandas as pd

from tests.support.designs import parsed
from tests.support.trials import day, protocol
from trialwatch.designs import design_of
from trialwatch.designs.data_cut import CodeBook
from trialwatch.feeds import FeedLayout, TreatmentCode, frame_of, read_feed
from trialwatch.views.allocation import AllocationHistory
from trialwatch.views.looks import DoneLook


def invented(size=160, seed=0, cuts=None, effect=0.7):
    """One outcome a day. It is a number, or with `cuts` the place of a level from 0."""
    rng = np.random.default_rng(seed)
    arm = np.arange(size) % 2
    age = rng.integers(40, 80, size)
    region = rng.choice(["east", "north", "west"], size)
    latent = effect * arm + (age - 60) / 12 + (region == "east") + rng.logistic(size=size)
    outcome = latent.round(3) if cuts is None else np.digitize(latent, cuts)
    return pd.DataFrame({"outcome": outcome, "arm": arm, "age": age, "region": region})


def columns_of(trial, *, covariates=True):
    """The trial as the calculators take it."""
    columns = {"outcome": trial["outcome"], "arm": trial["arm"], "stratum": trial["region"]}
    return columns | ({"covariates": {"age": trial["age"]}} if covariates else {})


def feed_of(trial):
    numbers = range(len(trial))
    columns = {
        "subject_id": [f"S{k}" for k in numbers],
        "randomized_on": [day(k) for k in numbers],
        "outcome_on": [day(k + 10) for k in numbers],
    }
    return trial.drop(columns="arm").assign(**columns).to_csv(index=False)


def analyzed(trial, kind, endpoint, *, at=None, **parts):
    """The results of the looks `at` those counts, in a trial that is planned twice as large."""
    at = at or [len(trial)]
    looks = (*at, 2 * len(trial))
    design = design_of(parsed(protocol(looks=looks, kind=kind, endpoint=endpoint, **parts)))
    file = (feed_of(trial).encode(), "feed.csv")
    records = read_feed([file], FeedLayout.of(design.protocol), None).records
    subjects = frame_of(records, design.protocol)
    book = CodeBook(1, {f"S{k}": TreatmentCode(arm, None) for k, arm in enumerate(trial.arm)}, {})
    results = []
    for number, count in enumerate(at, start=1):
        cutoff = date.fromisoformat(day(count + 9))
        cut = design.cut(subjects, cutoff, book, AllocationHistory())
        look = DoneLook(number=number, target=count, cutoff=cutoff, events=count, randomized=count)
        results.append(design.analyze(cut, look, results))
    return results
