"""An invented trial of death, hospitalization and a symptom score, taken in that order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.support.slow_wins import all_pairs

START = pd.Timestamp("2022-01-01")
LAST_DAY = "2024-06-30"
FIXED = "max_follow_up_days = 365"

_PROTOCOL = """
id = "t"
arms = ["placebo", "active"]

[endpoints.composite]
kind = "hierarchical"
outcomes = ["death", "admission", "symptoms"]
{follow_up}

[endpoints.death]
kind = "survival"
plan = {{ control_median_days = 900, hazard_ratio = 0.8 }}

[endpoints.admission]
kind = "survival"
plan = {{ control_median_days = 500, hazard_ratio = 0.7 }}

[endpoints.symptoms]
kind = "continuous"
higher_is_better = false
outcome_days = 300
plan = {{ difference = -0.5, sd = 2 }}

[plan]
subjects = 150
enrollment_days = 500
dropout_per_year = 0.05
starts_on = 2022-01-01

[design]
efficacy = "spending-obrien-fleming"
{design}
"""


# Two hierarchies: one has a fixed follow-up, and the other an endpoint that includes death.
TWO_HIERARCHIES = _PROTOCOL.replace(
    "starts_on = 2022", "correlation = 0.4\nstarts_on = 2020"
).format(
    follow_up=FIXED,
    design="""
[endpoints.worsening]
kind = "survival"
includes = ["death"]
plan = { control_median_days = 300, hazard_ratio = 0.6 }
[endpoints.walks]
kind = "binary"
outcome_days = 90
plan = { control_rate = 0.4, treatment_rate = 0.6 }
[endpoints.class]
kind = "ordinal"
levels = ["mild", "moderate", "severe"]
higher_is_better = false
outcome_days = 120
plan = { control_probabilities = [0.3, 0.4, 0.3], odds_ratio = 0.6 }
[endpoints.overall]
kind = "hierarchical"
outcomes = ["death", "worsening", "walks", "class"]
[hypotheses.composite]
alpha = 0.015
planned = 150
[hypotheses.overall]
alpha = 0.01
planned = 110
futility = { estimate = [1.0] }
[[looks]]
events = { overall = 75 }
[[looks]]
events = { composite = 150 }
""",
)


def win_protocol(follow_up=FIXED, design="looks = [75, 150]"):
    return _PROTOCOL.format(follow_up=follow_up, design=design)


@dataclass(frozen=True)
class HeartFailure:
    table: pd.DataFrame

    @classmethod
    def simulated(cls, subjects=150):
        random = np.random.default_rng(4)
        active = random.random(subjects) < 0.5
        start = START + pd.to_timedelta(np.sort(random.choice(500, subjects, replace=False)), "D")

        def weeks(mean):  # so that times tie
            return 7 * np.ceil(random.exponential(mean, subjects) / 7)

        def after(days, happens):
            return (start + pd.to_timedelta(days.clip(max=5000), "D")).where(happens)

        death, admission, dropout = weeks(1300), weeks(np.where(active, 1000, 700)), weeks(4000)
        end = np.minimum(death, dropout)
        is_measured = (end > 299) & (random.random(subjects) < 0.9)
        columns = {
            "subject_id": [f"S{k:03}" for k in range(subjects)],
            "arm": np.where(active, "active", "placebo"),
            "diabetes": random.choice(["yes", "no"], subjects),
            "randomized_on": start,
            "dropout_on": after(dropout, dropout < death),
            "death_event_on": after(death, death <= dropout),
            "admission_event_on": after(admission, admission <= end),
            "admission_last_seen_on": after(death, death <= dropout),
            "symptoms_outcome_on": after(np.full(subjects, 299), is_measured),
            "symptoms_outcome": random.normal(5 - active / 2, 2).round(),
        }
        return cls(pd.DataFrame(columns))

    def known(self, as_of):
        table = self.table[self.table.randomized_on <= as_of].copy()
        for name in table.select_dtypes("datetime"):
            table[name] = table[name].where(table[name] <= as_of)
        table["symptoms_outcome"] = table.symptoms_outcome.where(table.symptoms_outcome_on.notna())
        return table

    def extract(self, as_of=LAST_DAY):
        return self.known(as_of).drop(columns="arm").to_csv(index=False)

    def codes(self, shuffle_seed=None):
        arms = self.table.arm
        if shuffle_seed is not None:
            arms = np.random.default_rng(shuffle_seed).permutation(arms)
        return self.table[["subject_id"]].assign(arm=arms).to_csv(index=False)

    def load(self, desk, protocol, as_of=LAST_DAY):
        desk.add(protocol)
        desk.codes(self.codes())
        desk.ingest(self.extract(as_of), as_of)
        desk.run("run", "t")

    def compared(self, cutoff, days=None, diabetes=None):
        """The subjects in an analysis, by arm, and their figures from a table of all pairs."""
        table = self.known(cutoff)
        if days:
            table = table[(pd.Timestamp(cutoff) - table.randomized_on).dt.days + 1 >= days]
        if diabetes:
            table = table[table.diabetes == diabetes]
        left = table.dropout_on.fillna(table.death_event_on).fillna(pd.Timestamp(cutoff))

        def timed(dates):
            time = (dates.fillna(left) - table.randomized_on).dt.days + 1
            return {"time": time.clip(upper=days), "event": dates.notna() & (time <= (days or 1e9))}

        outcomes = [
            timed(table.death_event_on),
            timed(table.admission_event_on),
            {"value": table.symptoms_outcome, "higher_is_better": False},
        ]
        active = table.arm == "active"
        return [(~active).sum(), active.sum()], all_pairs(active, outcomes)
