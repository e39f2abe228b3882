"""How often the intervals of an analysis hold the true effect.

Simulated trials go through the service's own analysis. The repeated intervals must hold at every
look, and the interval after stopping at the look where the trial would end. The command fails if
either holds less often than `LOWEST`.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from tests.support.designs import simulation_inputs
from trialstats.simulation.trials import SimulatedTrials
from trialwatch.designs import design_of, read_protocol
from trialwatch.designs.data_cut import CodeBook
from trialwatch.feeds import FeedLayout, read_codes, read_feed, to_frame
from trialwatch.planning.simulated_files import files_of
from trialwatch.views.allocation import AllocationHistory
from trialwatch.views.looks import DoneLook

TRIALS = 2000
LOWEST = 0.93
START = date(2020, 1, 1)
PLANS = {
    "continuous": "sd = 1",
    "binary": "control_rate = 0.1, treatment_rate = 0.2",
    "survival": "control_median_days = 200",
}


@dataclass(frozen=True)
class Scenario:
    kind: str
    looks: tuple
    truth: float
    margin: float | None = None
    note: str = ""
    design: str = ""
    tables: str = ""
    visit_days: int = 1  # events are found only so often

    @property
    def protocol(self):
        subjects = self.looks[-1] * (3 if self.kind == "survival" else 1)
        margin = f", margin = {self.margin}" if self.margin else ""
        text = f"""
            id = "coverage"
            arms = ["control", "active"]
            endpoint = {{ kind = "{self.kind}"{margin} }}
            plan = {{ subjects = {subjects}, enrollment_days = 2000, {PLANS[self.kind]} }}
            [design]
            looks = {list(self.looks)}
            efficacy = "spending-pocock"
            {self.design}
            {self.tables}
        """
        return read_protocol(text.encode(), "protocol")


BINDING = 'futility = { family = "fixed", z = [0.5] }\nbinding = true'
ADAPTIVE = (
    '[randomization]\nrule = { family = "probability-best", tempering = 1 }\nupdate_every = 60'
)
SCENARIOS = [
    Scenario("continuous", (10, 20), 1),
    Scenario("continuous", (10, 20), 4),
    Scenario("continuous", (20, 40), 0, margin=3),
    Scenario("continuous", (20, 40), 0.5, note="binding futility", design=BINDING),
    Scenario("binary", (20, 40), 0.3),
    Scenario("binary", (20, 40), 0.85),
    Scenario("binary", (40, 80), 0, margin=0.2),
    Scenario("survival", (15, 30), 0.5),
    Scenario("survival", (40, 80), 0.1),
    Scenario("survival", (30, 60), 1, margin=2),
    Scenario("survival", (80, 160), 0.5, note="found every 120 days", visit_days=120),
    Scenario("survival", (60, 120), 0.5, note="adaptive ratios", tables=ADAPTIVE),
]


def at_visits(subjects, visit_days):
    """Each event is found at the next visit, so that many have the same time on study."""
    days = (subjects["event_on"] - subjects["randomized_on"]).dt.days.fillna(0) + 1
    found = pd.to_timedelta(np.ceil(days / visit_days) * visit_days - 1, unit="D")
    return subjects.assign(
        event_on=(subjects["randomized_on"] + found).where(subjects["event_on"].notna())
    )


def analyses(protocol, batch, trial, visit_days=1):
    """The looks of one simulated trial, as the service takes them."""
    design = design_of(protocol)
    files = files_of(design, batch, trial, START, int(batch.cutoff[trial]) + 2 * visit_days)
    layout = FeedLayout.of(protocol)
    subjects = to_frame(read_feed([(files.feed, "feed")], layout, as_of=None).records)
    if visit_days > 1:
        subjects = at_visits(subjects, visit_days)
    book = CodeBook(1, read_codes((files.codes, "codes"), layout), {})
    done, cuts = [], {}
    for k in np.flatnonzero(batch.counts[:, trial]).tolist():
        day = batch.days[k, trial]
        if visit_days > 1:
            day = (
                subjects["event_on"].nsmallest(protocol.design.looks[k]).max().date() - START
            ).days
        cutoff = START + timedelta(day)
        cut = replace(design.cut(subjects, cutoff, book, AllocationHistory()), earlier=dict(cuts))
        look = DoneLook(
            number=k + 1,
            target=protocol.design.looks[k],
            unit=design.trigger_endpoint.unit,
            cutoff=cutoff,
            events=cut.count,
            randomized=len(cut.subjects),
            final=bool(batch.counts[k, trial] == batch.last_count[trial]),
        )
        done.append(design.analyze(cut, look, done))
        cuts[look.number] = cut
    return [look.comparisons[0] for look in done]


def holds(interval, truth):
    """An interval that is missing counts as one that failed."""
    if interval is None:
        return False
    low, high = interval
    return (low is None or low <= truth) and (high is None or truth <= high)


def coverage(scenario, trials=TRIALS):
    """The shares of trials in which the repeated intervals, and that after stopping, hold."""
    protocol = scenario.protocol
    setting = replace(
        simulation_inputs(protocol, [scenario.truth]), extract_days=1, follows_bounds=False
    )
    batch = SimulatedTrials(setting, trials, np.random.default_rng(0)).run()
    found = []
    for trial in range(trials):
        looks = analyses(protocol, batch, trial, scenario.visit_days)
        end = next((each for each in looks if each.crossed), looks[-1])
        repeated = all(holds(k.repeated and k.repeated.interval, scenario.truth) for k in looks)
        stopped = holds(end.stopped and end.stopped.adjusted.interval, scenario.truth)
        found.append((repeated, stopped))
    return np.mean(found, axis=0)


def main():
    print("| Endpoint | Analyses at | True effect | Design | Repeated | After stopping |")
    lowest = 1
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for each, shares in zip(SCENARIOS, pool.map(coverage, SCENARIOS), strict=True):
            design = f"margin {each.margin:g}" if each.margin else each.note
            looks = ", ".join(map(str, each.looks))
            cells = [each.kind, looks, f"{each.truth:g}", design, *(f"{x:.1%}" for x in shares)]
            print(f"| {' | '.join(cells)} |", flush=True)
            lowest = min(lowest, *shares)
    if lowest < LOWEST:
        sys.exit(f"An interval held in only {lowest:.1%} of trials.")


if __name__ == "__main__":
    main()
