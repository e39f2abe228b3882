"""The family-wise error of two graphs, and the time of a real analysis of 14 hypotheses.

The number of trials for each truth may be given as an argument.
"""

import sys
import time
from datetime import date
from itertools import product
from unittest.mock import patch

from tests.support.designs import parsed
from tests.support.graph_protocols import HIERARCHY, ONCOLOGY
from trialwatch.designs import design_of
from trialwatch.designs.graph import GraphDesign
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.planning.replay import FinishedTrial, ReplayClock, play, scratch_installation
from trialwatch.planning.simulated_files import simulated_files
from trialwatch.protocol.feed import ReadingOptions

# The hypotheses that are not null. Strong effects pass all their alpha on, which is the worst case.
TRUTHS = [
    ("Oncology", ONCOLOGY, {}),
    ("Oncology", ONCOLOGY, {"pfs": 0.55}),
    ("Oncology", ONCOLOGY, {"pfs": 0.55, "orr": 0.3}),
    ("Oncology", ONCOLOGY, {"pfs": 0.55, "orr": 0.3, "os": 0.65}),
    ("Oncology", ONCOLOGY, {"pfs": 0.5, "os": 0.5, "os_high": 0.5}),
    ("Hierarchy", HIERARCHY, {}),
    ("Hierarchy", HIERARCHY, {"mace": 0.55}),
    ("Hierarchy", HIERARCHY, {"mace": 0.5, "cv_death": 0.5}),
]

LARGE_TRIAL = """
id = "t"
arms = ["control", "active"]
endpoints.pfs = { kind = "survival", includes = ["os"], strata = ["marker"] }
endpoints.os = { kind = "survival", strata = ["marker"] }
endpoints.orr = { kind = "binary", outcome_days = 90 }
populations.p1 = { where = { marker = ["1", "2", "3", "4"] }, share = 0.8 }
populations.p2 = { where = { marker = ["2", "3", "4"] }, share = 0.6 }
populations.p3 = { where = { marker = ["3", "4"] }, share = 0.4 }
populations.p4 = { where = { marker = ["4"] }, share = 0.2 }
plan = { subjects = 5000, enrollment_days = 700, dropout_per_year = 0.03, starts_on = 2015-01-01 }
design = { efficacy = "spending-obrien-fleming" }
looks = [{ events = { os0 = 1000 } }, { events = { os0 = 2000 } }, { events = { os0 = 3000 } }]
"""
ASSUMED = {
    "os": (3000, "control_median_days = 700, hazard_ratio = 0.87"),
    "pfs": (4400, "control_median_days = 300, hazard_ratio = 0.87"),
    "orr": (5000, "control_rate = 0.3, treatment_rate = 0.35"),
}


def error_rates(trials):
    print("| Protocol | Not null | True nulls | Family-wise error | CPU seconds |")
    for name, text, effects in TRUTHS:
        began = time.process_time()
        request = SimulationRequest(trials, seed=1, null=True, effects=effects)
        found = design_of(parsed(text)).simulate(request)
        cells = [
            name,
            ", ".join(f"{key} {value:g}" for key, value in effects.items()) or "None",
            ", ".join(each.name for each in found.hypotheses if each.true_null),
            f"{found.type_one_error:.2%} ({found.type_one_error_standard_error:.2%})",
            f"{time.process_time() - began:.0f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def fourteen_hypotheses():
    """Three endpoints in nested populations, of which each passes its alpha to the next."""
    pairs = [*product(ASSUMED, range(5))][:14]
    lines = []
    for (endpoint, population), following in zip(pairs, [*pairs[1:], pairs[0]], strict=True):
        planned, assumed = ASSUMED[endpoint]
        keys = [
            f'endpoint = "{endpoint}", alpha = {0.025 / 14}, {assumed}',
            f"planned = {planned * (5 - population) // 5}",
            f"passes_to = {{ {following[0]}{following[1]} = 1 }}",
        ]
        if population:
            keys.append(f'population = "p{population}"')
        lines.append(f"hypotheses.{endpoint}{population} = {{ {', '.join(keys)} }}")
    return LARGE_TRIAL + "\n".join(lines)


def analysis_times():
    text = fourteen_hypotheses()
    files = simulated_files(design_of(parsed(text)), SimulationRequest(), date.max)
    trial = FinishedTrial.read(
        (text.encode(), "p.toml"), [(files.feed, "feed")], (files.codes, "codes"), ReadingOptions()
    )
    analyze = GraphDesign.analyze

    def timed(design, cut, look, earlier):
        began = time.process_time()
        result = analyze(design, cut, look, earlier)
        print(
            f"Analysis {look.number} of {len(result.hypotheses)} hypotheses on "
            f"{look.randomized:,} subjects: {time.process_time() - began:.2f} CPU seconds"
        )
        return result

    clock = ReplayClock(files.starts_on)
    with scratch_installation(clock) as here, patch.object(GraphDesign, "analyze", timed):
        list(play(here, clock, trial, [files.ends_on]))


if __name__ == "__main__":
    error_rates(int(sys.argv[1]) if len(sys.argv) > 1 else 40_000)
    analysis_times()
