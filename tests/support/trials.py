"""The real trials, and protocols and feeds made to order."""

import csv
import io
import json
import os
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
DATE_COLUMNS = ["randomized_on", "event_on", "dropout_on", "last_seen_on"]


@dataclass(frozen=True)
class RealTrial:
    name: str
    folder: Path
    arms: tuple
    looks: tuple
    closed_on: str
    stratum: str

    @property
    def feed(self):
        return self.folder / "subjects.csv"

    @property
    def codes(self):
        return self.folder / "arms.csv"

    @property
    def expected(self):
        return json.loads((ROOT / "tests/data" / self.name / "looks.json").read_text())["looks"]

    def frame(self):
        table = pd.read_csv(self.feed, parse_dates=DATE_COLUMNS)
        return table.merge(pd.read_csv(self.codes), on="subject_id")

    def protocol(self, **parts):
        return protocol(**{"name": self.name, "arms": self.arms, "looks": self.looks} | parts)

    def extract(self, as_of):
        """The feed as it stood on a day."""
        rows = csv.DictReader(self.feed.read_text().splitlines())
        return as_csv(
            row | {column: "" for column in DATE_COLUMNS if row[column] > as_of}
            for row in rows
            if row["randomized_on"] <= as_of
        )

    def null_codes(self):
        """Codes that cross no boundary, and have other totals by arm than the true ones."""
        table = self.frame().sort_values(["event_on", "subject_id"])
        arms = [self.arms[k % 3 == 0] for k in range(len(table))]
        return table.assign(arm=arms)[["subject_id", "arm"]].to_csv(index=False)


CGD = RealTrial(
    "cgd",
    ROOT / "service/trialwatch/planning/demo",
    ("placebo", "interferon"),
    (22, 33, 44),
    "1990-01-31",
    "inheritance",
)
UDCA = RealTrial(
    "udca", ROOT / "tests/data/udca", ("placebo", "udca"), (36, 54, 72), "1993-06-30", "stage"
)


def protocol(
    name="t",
    arms=("placebo", "active"),
    looks=(4, 8),
    efficacy='{ family = "spending-obrien-fleming" }',
    top="",
    endpoint="",
    design="",
    rest="",
    kind="survival",
):
    return (
        f'id = "{name}"\narms = {json.dumps(list(arms))}\n{top}\n'
        f'[endpoint]\nkind = "{kind}"\n{endpoint}\n'
        f"[design]\nlooks = {list(looks)}\nefficacy = {efficacy}\n{design}\n{rest}\n"
    )


def day(number):
    return (date(2024, 1, 1) + timedelta(days=number)).isoformat()


def feed(event_days):
    """Subjects S0, S1 and so on, all randomized on day 0. None is no event."""
    return as_csv(
        {"subject_id": f"S{k}", "randomized_on": day(0), "event_on": "" if n is None else day(n)}
        for k, n in enumerate(event_days)
    )


def codes(arms, names=("placebo", "active"), **columns):
    return as_csv(
        {"subject_id": f"S{k}", "arm": names[arm]} | {n: each[k] for n, each in columns.items()}
        for k, arm in enumerate(arms)
    )


def as_csv(rows):
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def shared_data(name):
    """A real trial that cannot be kept in the repository. See docs/development.md."""
    folder = Path(os.environ.get("TRIAL_DATA", ROOT.parent / "shared/data")) / name
    if not folder.is_dir():
        pytest.skip(f"needs the {name} data in TRIAL_DATA")
    return folder


def outcomes(values, wait=0, **columns):
    """Subject Sk is randomized on day k, and has its outcome `wait` days later. None: not yet."""
    return as_csv(
        {"subject_id": f"S{k}", "randomized_on": day(k)}
        | {"outcome_on": "" if value is None else day(k + wait), "outcome": value}
        | {name: column[k] for name, column in columns.items()}
        for k, value in enumerate(values)
    )


def extract_of(path, as_of):
    """An example's feed as it stood on a day."""
    table = pd.read_csv(path, dtype=str).query("randomized_on <= @as_of").fillna("")
    for name in table.filter(like="_on"):
        table[name] = table[name].where(table[name] <= as_of, "")
    for name in table.filter(regex="(^|_)outcome$"):
        table[name] = table[name].where(table[f"{name}_on"] != "", "")
    return table.to_csv(index=False)
