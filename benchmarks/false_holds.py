"""How often honest extracts and codes are held, and how often a wrong extract is.

Each trial is delivered as it stood every week, and in 2, 3 and 5 large steps. The wrong extract
has the day last seen as every subject's event, and follows an honest one.
"""

from collections import Counter
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from benchmarks import simulated_trials
from benchmarks.measuring import real_trials
from trialwatch.designs import read_protocol
from trialwatch.feeds import FeedLayout, TreatmentCode, read_feed
from trialwatch.feeds.backdating import known_on
from trialwatch.feeds.extract import changes
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.unblinded.ratio_check import IMPOSSIBLE, believable

LARGE_STEPS = (2, 3, 5)
# The files of each trial, and their parameter.
REAL = {
    "cgd": [(["subjects.csv"], None)],
    "udca": [(["subjects.csv"], None), (["adtte.csv"], "DTHTX"), (["adtte.csv"], "HISTO")],
    "cdisc_pilot": [(["adtte.json", "adsl.json"], None)],
    "pharmaverse": [(["adtte_onco.csv", "adsl.csv"], code) for code in ("OS", "PFS")],
    "ist": [(["subjects.csv"], None), (["subjects.csv", "reports.csv"], None)],
}


def protocol_of(kind):
    text = (
        f'id = "t"\narms = ["control", "treated"]\n[endpoint]\nkind = "{kind}"\n'
        '[design]\nlooks = [100]\nefficacy = "spending-obrien-fleming"\n'
    )
    return read_protocol(text.encode(), "protocol")


def read(files, protocol, parameter=None):
    reading = ReadingOptions(drop_unblinding_columns=True, parameter=parameter)
    return read_feed(files, FeedLayout.of(protocol, reading), None)


def with_last_seen_as_event(records, day):
    return {
        id_: {"event_on": record.get("last_seen_on", record.get("dropout_on", str(day))), **record}
        for id_, record in records.items()
    }


def replay(feed, protocol, counts):
    first = date.fromisoformat(min(record["randomized_on"] for record in feed.records.values()))
    span = (feed.last_day - first).days
    schedules = [("weekly", [*range(7, span, 7), span])]
    schedules += [("large", [span * k // n for k in range(1, n + 1)]) for n in LARGE_STEPS]
    for name, steps in schedules:
        before, last = {}, None
        for step in steps:
            day = first + timedelta(days=step)
            after = known_on(feed.records, day)
            counts[name, "honest"] += 1
            counts[name, "held"] += any(changes.doubts(before, after, last, day, protocol))
            if (
                last
                and protocol.endpoint.kind == "survival"
                and (name == "large" or step % 91 == 0)
            ):
                wrong = with_last_seen_as_event(after, day)
                counts["wrong"] += 1
                counts["caught"] += any(changes.doubts(before, wrong, last, day, protocol))
            before, last = after, day


def simulated_survival(family, enrollment, rng):
    """A trial of 400, up to four years after its start. Reports take a month on average."""
    table, _ = simulated_trials.simulate(family, rng, 400, enrollment)
    table["reported_on"] = table.event_on + pd.to_timedelta(rng.geometric(1 / 30, 400), "D")
    end = simulated_trials.START + pd.Timedelta(days=1460)
    table = table[table.randomized_on <= end].copy()
    table.loc[table.reported_on > end, ["event_on", "reported_on"]] = pd.NaT
    table.loc[table.dropout_on > end, "dropout_on"] = pd.NaT
    return table


def simulated_outcomes(kind, rng):
    """A visit at 12 weeks, give or take two. A binary endpoint's failures come at any time."""
    entry = np.sort(rng.integers(0, 700, 400))
    outcome = rng.integers(0, 2, 400) if kind == "binary" else rng.normal(size=400).round(2)
    wait = 84 + rng.integers(-14, 15, 400)
    if kind == "binary":
        wait = np.where(
            (outcome == 1) & (rng.random(400) < rng.random()), rng.integers(0, wait), wait
        )
    dates = simulated_trials.dates
    return pd.DataFrame(
        {"randomized_on": dates(entry), "outcome_on": dates(entry + wait), "outcome": outcome}
    )


def codes_held(arms, ratio):
    """Return the deliveries and holds when codes come 1, 10 and 100 at a time, and all at once."""
    shares = np.array([ratio]) / sum(ratio)
    codes = [TreatmentCode(int(arm)) for arm in arms]
    deliveries = holds = 0
    for size in (1, 10, 100, len(codes)):
        ends = [*range(0, len(codes) if size > 1 else min(len(codes), 300), size), len(codes)]
        for start, end in pairwise(ends):
            deliveries += 1
            parts = (codes[start:end], codes[:end])
            holds += not all(believable(part, shares, IMPOSSIBLE, fixed=True) for part in parts)
    return np.array([deliveries, holds])


def report(name, counts):
    cells = [
        f"{counts[each, 'held']} of {counts[each, 'honest']:,}" for each in ("weekly", "large")
    ]
    caught = f"{counts['caught']:,} of {counts['wrong']:,}" if counts["wrong"] else "-"
    print(f"| {name} | {' | '.join(cells)} | {caught} |", flush=True)


def main():
    print(
        "| Trials | Honest and held: weekly | In large steps | Wrong and held |\n|---|---|---|---|"
    )
    folder, survival = real_trials(), protocol_of("survival")
    for name, feeds in REAL.items():
        counts = Counter()
        for names, parameter in feeds:
            files = [((folder / name / each).read_bytes(), each) for each in names]
            replay(read(files, survival, parameter), survival, counts)
        report(name, counts)

    rng = np.random.default_rng(0)
    families = (*simulated_trials.FAMILIES, *simulated_trials.OTHER_FAMILIES)
    simulated = {
        "survival": [
            simulated_survival(family, enrollment, rng)
            for family in families
            for enrollment in simulated_trials.ENROLLMENTS
        ],
        "binary": [simulated_outcomes("binary", rng) for _ in range(20)],
        "continuous": [simulated_outcomes("continuous", rng) for _ in range(20)],
    }
    for kind, tables in simulated.items():
        counts, protocol = Counter(), protocol_of(kind)
        for table in tables:
            content = table.to_csv(index_label="subject_id").encode()
            replay(read([(content, "feed")], protocol), protocol, counts)
        report(f"{len(tables)} simulated, {kind}", counts)

    two_to_one = pd.read_csv(folder / "gilead/ixrsrand.csv.gz").trtgrpc.dropna()
    real = codes_held(pd.factorize(two_to_one, sort=True)[0], (2, 1))
    for name in ("cgd", "udca", "cdisc_pilot", "ist"):
        arms, names = pd.factorize(pd.read_csv(folder / name / "arms.csv").arm)
        real += codes_held(arms, (1,) * len(names))
    print(f"Real codes: {real[1]} of {real[0]:,} deliveries held.")
    ratios = [(1, 1), (1, 2), (1, 1, 1)] * 50
    drawn = sum(codes_held(rng.choice(len(r), 400, p=np.divide(r, sum(r))), r) for r in ratios)
    print(f"Simple randomization: {drawn[1]} of {drawn[0]:,} deliveries held.")


if __name__ == "__main__":
    main()
