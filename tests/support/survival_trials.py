"""An invented trial with ties, covariates and competing events, analyzed without a database."""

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


def invented(size=120, seed=0, *, competing=False, hazard_ratio=0.6):
    """Subjects who all start on day 0. `cause` is 0, 1 or 2, as the calculators take it."""
    rng = np.random.default_rng(seed)
    arm = np.arange(size) % 2
    age = rng.integers(40, 80, size)
    latent = [
        rng.uniform(20, 150, size),
        rng.exponential(50, size) / hazard_ratio**arm / np.exp((age - 60) / 20),
        rng.exponential(120 if competing else 1e9, size),
    ]
    return pd.DataFrame(
        {
            "subject_id": [f"S{k:03}" for k in range(size)],
            "time": np.ceil(np.min(latent, axis=0)).astype(int),
            "cause": np.argmin(latent, axis=0),
            "arm": arm,
            "age": age,
            "stage": rng.choice(["early", "late"], size),
        }
    )


def feed_of(trial):
    ended_on = (trial["time"] - 1).map(day)
    columns = {
        "randomized_on": day(0),
        "event_on": ended_on.where(trial["cause"] == 1),
        "competing_on": ended_on.where(trial["cause"] == 2),
        "last_seen_on": ended_on,
    }
    return trial.drop(columns=["time", "cause", "arm"]).assign(**columns).to_csv(index=False)


def analyzed(trial, endpoint, bounds=""):
    """The design, the data and the result of a first analysis of all the trial's events."""
    events = max(int((trial["cause"] == 1).sum()), 1)
    design = design_of(
        parsed(protocol(looks=(events, 2 * events), endpoint=endpoint, design=bounds))
    )
    file = (feed_of(trial).encode(), "feed.csv")
    records = read_feed([file], FeedLayout.of(design.protocol), None).records
    arms = zip(trial["subject_id"], trial["arm"].tolist(), strict=True)
    book = CodeBook(1, {id_: TreatmentCode(arm, None) for id_, arm in arms}, {})
    cutoff = date.fromisoformat(day(200))
    cut = design.cut(frame_of(records, design.protocol), cutoff, book, AllocationHistory())
    look = DoneLook(number=1, target=events, cutoff=cutoff, events=events, randomized=len(trial))
    return design, cut, design.analyze(cut, look, [])
