"""A short history of a trial of each design, told through the command line alone.

Each stops after an analysis, with another still ahead if its design has one. The data are
invented, and are the same on every run.
"""

import csv
import json
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import partial

import numpy as np
import pandas as pd

from tests.support.designs import DESIGNS, FUTILITY, design
from tests.support.early import DOSES, SIMON, early
from tests.support.trials import as_csv, codes, day, extract_of, outcomes


@dataclass
class Trial:
    """One trial at a desk. The clock is moved to noon on the day of each extract."""

    desk: object
    clock: object
    id: str
    # The extract that comes after the history's end, and its date.
    next_extract: tuple[str, str] | None = None

    def go_to(self, today):
        self.clock.now = datetime.combine(date.fromisoformat(today), time(12), UTC)

    def do(self, command, *words):
        return self.desk.run(*command.split(), self.id, *words)

    def write_protocol(self, text):
        return self.desk.write("protocol.toml", text.replace('id = "t"', f'id = "{self.id}"'))

    def add(self, text):
        self.go_to(day(0))
        self.desk.run("trial", "add", self.write_protocol(text))

    def send_codes(self, table, *options):
        self.do("codes", self.desk.write("codes.csv", table), *options)

    def send(self, feed, as_of, *options):
        self.go_to(as_of)
        self.do("ingest", self.desk.write("feed.csv", feed), "--as-of", as_of, *options)

    def watch(self, feed, as_of):
        self.send(feed, as_of)
        self.do("run")

    def closed_view(self):
        return self.desk.json("status", self.id, "--closed")


@dataclass
class Cohort:
    """All that will ever be known of a trial's subjects."""

    feed_file: object
    codes: str

    def extract(self, as_of):
        return extract_of(self.feed_file, as_of), as_of

    def at_count(self, count, column=None):
        """Return the extract of the day after that many events or outcomes have come."""
        table = pd.read_csv(self.feed_file)
        column = column or ("event_on" if "event_on" in table else "outcome_on")
        days = sorted(table[column].dropna())
        reached = date.fromisoformat(days[min(count, len(days)) - 1])
        return self.extract((reached + timedelta(1)).isoformat())


def _begin(trial, text, *truth):
    """Add a confirmatory trial, and return the subjects that the simulator gives it."""
    text = text.replace("[plan]\n", f"[plan]\nstarts_on = {day(0)}\n")
    folder = f"{trial.id}-cohort"
    trial.go_to(day(700))
    trial.desk.run("simulate", trial.write_protocol(text), "--rehearsal", folder, *truth)
    trial.add(text)
    files = trial.desk.folder / folder
    return Cohort(files / "feed.csv", (files / "codes.csv").read_text())


def _follow_advice(trial):
    view = trial.closed_view()
    if view.get("allocation"):
        update = trial.desk.json("allocation", "show", trial.id)["update"]
        trial.do("allocation acknowledge", update)
    look = view["looks"][0]
    if advice := look.get("advice"):
        others = [each["arm"] for each in look["comparisons"] if each["arm"] != advice["arm"]]
        trial.do("decision record", "modify", *(f"--drop={arm}" for arm in others))
        trial.do("decision release", "--statement", "As the protocol says.")


def confirmatory(text, trial):
    cohort = _begin(trial, text)
    trial.send_codes(cohort.codes)
    first = trial.desk.json("status", trial.id)["looks"][0]["target"]
    trial.watch(*cohort.at_count(first + 2))
    _follow_advice(trial)
    trial.next_extract = cohort.at_count(10_000)


def early_phase(text, values, seen, trial, arms=None, names=None, **columns):
    """The first `seen` subjects are in the history, and the rest in the next extract."""
    trial.add(text)
    if arms:
        trial.send_codes(codes(arms, names))
    trial.watch(outcomes(values[:seen], **columns), day(seen))
    trial.next_extract = outcomes(values, **columns), day(len(values))


_SAFETY = '[[safety]]\non = "serious"\nat_least = 3\n[[safety]]\non = "any"\np_below = 0.05\n'
_RECIPIENTS = "".join(
    f'[[recipients]]\nname = "{name}"\naudience = "{audience}"\nemail = "{audience}@example.org"\n'
    for name, audience in [("Chair", "closed"), ("Operations", "open")]
)


def safety(trial):
    """Adverse events meet a safety rule, with recipients whose mail waits for a server."""
    cohort = _begin(trial, design("binary", rest=_SAFETY + _RECIPIENTS))
    trial.send_codes(cohort.codes)
    feed, as_of = cohort.at_count(62)
    trial.send(feed, as_of)
    coded = list(csv.DictReader(cohort.codes.splitlines()))[:40]
    events = as_csv(
        {
            "subject_id": row["subject_id"],
            "term": "Hepatitis" if row["arm"] == "active" else "Headache",
            "date": as_of,
            "serious": "yes" if row["arm"] == "active" else "no",
            "grade": 3 if row["arm"] == "active" else 1,
        }
        for row in coded
    )
    trial.do("feed adverse-events", trial.desk.write("adverse.csv", events), "--as-of", as_of)
    trial.do("run")
    trial.next_extract = cohort.at_count(10_000)


def stratified_survival(trial):
    """Sites, strata and a covariate, and conditional power that is low at the nightly check."""
    monitoring = '[monitoring]\nconditional_power = "nightly"\nlow_power = 0.5\n'
    endpoint = 'strata = ["region"]\ncovariates = ["age"]\nhorizon_days = 20'
    text = design("survival", looks=(40, 80, 120), endpoint=endpoint, rest=monitoring)
    text = text.replace("[plan]\n", f"[plan]\nends_on = {day(60)}\n")
    cohort = _begin(trial, text, "--hazard-ratio", 1.1)
    table = pd.read_csv(cohort.feed_file)
    place = np.arange(len(table))
    table = table.assign(site=place % 5, region=np.where(place % 3, "north", "south"))
    table.assign(age=40 + place * 7 % 31).to_csv(cohort.feed_file, index=False)
    trial.send_codes(cohort.codes)
    trial.watch(*cohort.at_count(25))
    trial.watch(*cohort.at_count(50))
    trial.next_extract = cohort.at_count(85)


def stopped(trial):
    """A crossing, a released stop, and a superseding analysis after database lock."""
    cohort = _begin(trial, design("continuous"), "--difference", 1.2)
    trial.send_codes(cohort.codes)
    trial.watch(*cohort.at_count(62))
    trial.do("alerts acknowledge", "look-1")
    trial.do("decision record", "stop", "--minutes", "The benefit is clear.")
    trial.do("decision release", "--statement", "Enrollment ends.")
    trial.send(*cohort.at_count(75))
    trial.do("look supersede", 1, "--reason", "The database is locked.")


def overrun(trial):
    """The data that came in after a released stop get a final analysis."""
    stopped(trial)
    trial.do("look final", "--now", "--reason", "The data have overrun.")
    trial.do("run")


def governed(trial):
    """An approved analysis, an amendment and an extra analysis."""
    text = design("survival", looks=(40, 80, 120), design="approval = true")
    cohort = _begin(trial, text)
    trial.send_codes(cohort.codes)
    trial.watch(*cohort.at_count(42))
    trial.do("look approve")
    trial.do("run")
    written = (trial.desk.folder / "protocol.toml").read_text()
    amended = 'title = "Amended"\n' + written.replace("approval = true", "")
    trial.desk.run("trial", "amend", trial.write_protocol(amended))
    trial.send(*cohort.at_count(60))
    trial.do("look extra", "--reason", "Another trial has reported.")
    trial.do("run")
    trial.next_extract = cohort.at_count(85)


def held(trial):
    """Single records were posted, and an extract that has lost subjects is held."""
    cohort = _begin(trial, design("survival"))
    trial.send_codes(cohort.codes)
    feed, as_of = cohort.at_count(62)
    trial.watch(feed, as_of)
    record = {"key": "r-1", "subject_id": "SIM-00001", "recorded_at": f"{as_of}T11:00:00Z"}
    records = trial.desk.write("records.json", json.dumps([record | {"site": "7"}]))
    trial.do("feed records", records, "--as-of", as_of)
    cut_short = trial.desk.write("feed.csv", "\n".join(feed.splitlines()[:50]))
    assert "is held" in trial.desk.attempt("ingest", trial.id, cut_short, "--as-of", as_of).err
    trial.do("run")
    trial.next_extract = cohort.at_count(10_000)


def redone(trial):
    """Swapped codes are corrected and the analysis is redone, and two mistakes are withdrawn."""
    cohort = _begin(trial, design("continuous", looks=(40, 80, 120)))
    table = pd.read_csv(trial.desk.folder / f"{trial.id}-cohort/codes.csv")
    swapped = table.assign(arm=table.arm.map({"placebo": "active", "active": "placebo"}))
    trial.send_codes(swapped.to_csv(index=False))
    trial.watch(*cohort.at_count(42))
    trial.send_codes(cohort.codes, "--confirm")
    trial.do("run")
    trial.do("look redo", 1, "--reason", "The codes were swapped.")
    trial.do("run")
    trial.do("decision record", "stop")
    trial.do("decision withdraw", "--reason", "It was meant for another trial.")
    trial.do("look final", "--reason", "Funds are short.")
    trial.do("look withdraw", "--reason", "Funds were found.")
    trial.next_extract = cohort.at_count(85)


def closed(trial):
    """A subject who came after the analysis is erased, and the trial is closed."""
    cohort = _begin(trial, design("binary"))
    trial.send_codes(cohort.codes)
    trial.watch(*cohort.at_count(62))
    feed, as_of = cohort.at_count(90)
    trial.send(feed, as_of)
    last_subject = feed.splitlines()[-1].split(",")[0]
    trial.do("subject erase", last_subject, "--reason", "Consent was withdrawn.", "--confirm")
    trial.do("run")
    trial.do("trial close", "--reason", "The sponsor ended it.")


def overdue(trial):
    """One outcome holds up the second stage of an open-label trial, whose feed goes stale."""
    trial.add(early(SIMON, top="open_label = true"))
    values = [1, 1, 0] * 16
    trial.watch(outcomes([*values[:20], None, *values[21:]]), day(48))
    trial.go_to(day(70))
    trial.do("run")
    trial.next_extract = outcomes(values), day(71)


_GRAPH = """
id = "t"
arms = ["placebo", "active"]
[endpoints.os]
kind = "survival"
strata = ["marker"]
[endpoints.response]
kind = "binary"
outcome_days = 8
[populations.high]
where = { marker = ["high"] }
share = 0.5
[plan]
subjects = 160
enrollment_days = 70
dropout_per_year = 0.4
[design]
efficacy = "spending-obrien-fleming"
[hypotheses.response]
alpha = 0.01
looks = [1]
planned = 100
passes_to = { os = 0.5, os_high = 0.5 }
control_rate = 0.2
treatment_rate = 0.7
[hypotheses.os]
alpha = 0.015
planned = 120
passes_to = { os_high = 1 }
control_median_days = 30
hazard_ratio = 0.7
[hypotheses.os_high]
endpoint = "os"
population = "high"
planned = 60
passes_to = { os = 1 }
hazard_ratio = 0.6
[[looks]]
events = { os = 50 }
[[looks]]
events = { os = 85 }
[[looks]]
events = { os = 120 }
"""


def graph(trial):
    """Of three hypotheses, one is rejected at the first analysis and passes its alpha on."""
    cohort = _begin(trial, _GRAPH)
    trial.send_codes(cohort.codes)
    trial.watch(*cohort.at_count(52, "os_event_on"))
    trial.next_extract = cohort.at_count(88, "os_event_on")


def triggered(trial):
    """One endpoint, with an analysis by the calendar and then two by its events."""
    looks = f"[[looks]]\non = {day(45)}\n[[looks]]\nevents = 80\n"
    looks += f"[[looks]]\nevents = 120\nlatest = {day(300)}\n"
    text = design("survival", subjects=160, design="planned = 120", rest=looks)
    cohort = _begin(trial, text.replace("looks = [60, 120]\n", ""))
    trial.send_codes(cohort.codes)
    trial.watch(*cohort.extract(day(47)))
    trial.next_extract = cohort.at_count(83)


_BLINDED = '[reestimation]\nmethod = "blinded"\npower = 0.8\nmax_size = 200\n'
_CONFIRMATORY = {
    "survival": design("survival", design=FUTILITY),
    "binary": design("binary", design="sides = 2\nalpha = 0.05"),
    "continuous": design("continuous", looks=(40, 80, 120)),
    "fixed-follow-up": design("survival", looks=(40, 80), endpoint="max_follow_up_days = 30"),
    "blinded-reestimation": design("continuous", rest=_BLINDED),
} | {name.replace(" ", "-"): text for name, text in DESIGNS.items()}

_SEARCHED = 'kind = "single-arm"\nsimon = "admissible"\nweight = 0\npower = 0.8\n'
_SEARCHED += "null_rate = 0.3\ntarget_rate = 0.5"
_STRATIFIED = 'kind = "stratified-single-arm"\nlooks = [12, 30]\n'
_STRATIFIED += "null_rates = { low = 0.2, high = 0.4 }\ntarget_rates = { low = 0.4, high = 0.6 }"
_BAYESIAN = 'kind = "bayesian"\nlooks = [10, 20, 30]\nthreshold = 0.3\ntarget_rate = 0.5\n'
_REASSESSMENT = 'kind = "continual-reassessment"\nskeleton = [0.1, 0.25, 0.4]\n'
_REASSESSMENT += "target_toxicity = 0.25\ncohort_size = 3\nmax_subjects = 12"
_TWO = ("standard", "new")


def _early(text, values, seen, **more):
    return partial(early_phase, text, values, seen, **more)


def _dose_finding(table):
    toxicities = [0, 0, 0, 0, 1, 0, 0, 0, 0]
    return _early(early(table, DOSES), toxicities, 6, arms=[0] * 3 + [1] * 6, names=DOSES)


def _randomized(table, seen):
    responses = [0, 1, 1, 1, 0, 0, 0, 1] * 5
    return _early(early(table, _TWO), responses, seen, arms=[0, 1] * 20, names=_TWO)


HISTORIES = {name: partial(confirmatory, text) for name, text in _CONFIRMATORY.items()} | {
    "simon": _early(early(_SEARCHED), [1, 0] * 23, 40),
    "simon-attained": _early(early(SIMON + "attained = [17, 44]"), [1, 0] * 22, 20),
    "stratified-single-arm": _early(
        early(_STRATIFIED, endpoint='strata = ["risk"]'),
        [1, 1, 0] * 10,
        14,
        risk=["low", "high"] * 15,
    ),
    "bayesian": _early(early(_BAYESIAN + "predictive = true\nstop_below = 0.05"), [1, 0] * 15, 12),
    "bayesian-toxicity": _early(
        early(_BAYESIAN + "stop_above = 0.9", endpoint="higher_is_better = false"),
        [1, 1, 0] * 7,
        12,
    ),
    "three-plus-three": _dose_finding('kind = "three-plus-three"'),
    "continual-reassessment": _dose_finding(_REASSESSMENT),
    "boin": _dose_finding('kind = "boin"\ntarget_toxicity = 0.3\nmax_subjects = 12'),
    "pick-the-winner": _randomized('kind = "pick-the-winner"\nlooks = [20]', 20),
    "randomized-two-stage": _randomized('kind = "randomized-two-stage"\nlooks = [20, 40]', 22),
    "safety": safety,
    "stratified-survival": stratified_survival,
    "stopped": stopped,
    "overrun": overrun,
    "governed": governed,
    "held": held,
    "overdue": overdue,
    "redone": redone,
    "closed": closed,
    "graph": graph,
    "triggered": triggered,
}
