"""The type I error and the power of trials whose ratios adapt.

Each row is simulated with the default test and floor, and again with efficient weights and no
floor. The command fails if a default's type I error is above `HIGHEST`.
"""

import os
import sys
from dataclasses import dataclass

from tests.support.designs import simulate
from trialwatch.designs import read_protocol
from trialwatch.errors import InputError

TRIALS = 40_000  # with two arms, and a quarter as many with more
HIGHEST = 0.0275


@dataclass(frozen=True)
class Endpoint:
    kind: str
    plan: str
    subjects: int  # in a trial of two arms
    no_effect: float
    effect: float
    margin: float
    at_margin: float


ENDPOINTS = [
    Endpoint("binary", "control_rate = 0.3, treatment_rate = 0.5", 210, 0, 0.2, 0.1, -0.1),
    Endpoint("continuous", "difference = 0.4, sd = 1", 210, 0, 0.4, 0.3, -0.3),
    Endpoint("survival", "hazard_ratio = 0.65, control_median_days = 120", 300, 1, 0.65, 1.3, 1.3),
]
GENTLE = 'family = "probability-best", tempering = 0.5'
EAGER = 'family = "probability-best", tempering = 1'
ACCELERATION = 'family = "acceleration", threshold_z = 0.8'
NEYMAN = 'family = "neyman"'
EFFICIENT = 'period_weights = "efficient"\nmin_probability = 0'


@dataclass(frozen=True)
class Row:
    rule: str
    every: int | None
    arms: int = 2
    one_works: bool = False  # the last arm has an effect, and the error is that of the others
    margin: bool = False

    def __str__(self):
        rule = self.rule.replace("family = ", "").replace('"', "`")
        updates = f"every {self.every}" if self.every else "at the analysis"
        arms = str(self.arms)
        if self.one_works:
            arms += ", one effective"
        if self.margin:
            arms += ", with a margin"
        return f"{arms} | {rule} | {updates}"


ROWS = [
    Row(GENTLE, None),
    Row(GENTLE, 50),
    Row(EAGER, 20),
    Row(ACCELERATION, 50),
    Row(NEYMAN, 20),
    Row(EAGER, 20, margin=True),
    Row(EAGER, 30, arms=3),
    Row(EAGER, 30, arms=3, one_works=True),
    Row(ACCELERATION, None, arms=3, one_works=True),
    Row(GENTLE, 100, arms=5),
]


def protocol_of(endpoint, row, options):
    """Each arm has as many subjects and events, however many arms there are."""
    size = row.arms / 2
    looks = [50 * row.arms, 100 * row.arms]
    margin = f", margin = {endpoint.margin}" if row.margin else ""
    every = f"update_every = {row.every}" if row.every else ""
    text = f"""
        id = "level"
        arms = {[f"arm {k}" for k in range(row.arms)]}
        endpoint = {{ kind = "{endpoint.kind}"{margin} }}
        plan = {{ subjects = {endpoint.subjects * size:g}, enrollment_days = 600, {endpoint.plan} }}
        design = {{ looks = {looks}, efficacy = "spending-obrien-fleming" }}
        [randomization]
        rule = {{ {row.rule} }}
        {every}
        {options}
    """
    return read_protocol(text.encode(), "protocol")


def type_one_error(endpoint, row, options="", trials=TRIALS):
    """None for a protocol that is refused."""
    effects = [endpoint.at_margin if row.margin else endpoint.no_effect] * (row.arms - 1)
    if row.one_works:
        effects[-1] = endpoint.effect
    try:
        protocol = protocol_of(endpoint, row, options)
    except InputError:
        return None
    return simulate(protocol, trials, estimates=effects, workers=os.cpu_count()).type_one_error


def power(endpoint, row, options=""):
    return simulate(protocol_of(endpoint, row, options), TRIALS // 8).power


def main():
    highest = 0
    print("| Arms | Rule | Updates | Binary | Continuous | Survival |")
    for row in ROWS:
        cells = []
        for endpoint in ENDPOINTS:
            trials = TRIALS if row.arms == 2 else TRIALS // 4
            default = type_one_error(endpoint, row, "", trials)
            efficient = type_one_error(endpoint, row, EFFICIENT, trials // 4)
            highest = max(highest, default or 0)
            shown = "refused" if default is None else f"{default:.2%}"
            cells.append(f"{shown} ({efficient:.1%})")
        print(f"| {row} | {' | '.join(cells)} |", flush=True)
    for row in ROWS[1:3]:
        cells = [
            f"{power(each, row):.0%} ({power(each, row, EFFICIENT):.0%})" for each in ENDPOINTS
        ]
        print(f"Power: | {row} | {' | '.join(cells)} |", flush=True)
    if highest > HIGHEST:
        sys.exit(f"A default has a type I error of {highest:.2%}.")


if __name__ == "__main__":
    main()
