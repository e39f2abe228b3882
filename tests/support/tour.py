"""Each command that prints JSON, once, on a small trial."""

import json
import shlex

from tests.support.designs import BEST, design
from tests.support.histories import Trial
from tests.support.trials import codes, day, feed, protocol

_PLAN = "[plan]\nsubjects = 60\nhazard_ratio = 0.5\ncontrol_median_days = 30\nenrollment_days = 9\n"
_RECORD = {"key": "r", "subject_id": "S1", "recorded_at": f"{day(30)}T11:00:00Z", "site": "7"}

_WHILE_IT_RUNS = f"""
init drafted.toml --hazard-ratio 0.6 --control-median-days 300 --starts-on {day(0)}
plan protocol.toml
simulate protocol.toml --trials 20
simulate adaptive.toml --rehearsal rehearsed
calc
forecast early.csv --events 36 --as-of {day(30)} --by {day(60)} --probability 0.8 --models
trial add protocol.toml
codes t codes.csv
ingest t early.csv --as-of {day(30)}
feed records t records.json --as-of {day(30)}
feed adverse-events t adverse.csv --as-of {day(30)}
what-if t --events 36 --by {day(60)} --probability 0.8
look final t --reason Funds
look withdraw t --reason Mistake
trial amend amended.toml
look approve t
run
status t
status t --closed
reproduce t --look 1
alerts list t
alerts list t --closed
alerts acknowledge t look-1
alerts resend t look-1
alerts test t
allocation show t
codes t swapped.csv --confirm
look redo t 1 --reason Swapped
run t
decision record t continue
decision withdraw t --reason Mistake
ingest t late.csv --as-of {day(34)}
look extra t --reason News
look withdraw t --reason Mistake
decision record t stop --minutes Agreed
decision release t --statement Stop
look supersede t 1 --reason Locked
user add ann
user add bob --identity bob@example.org
user reset ann
role grant ann --role blinded --trial t
role list --trial t
role revoke ann --role blinded --trial t
user disable bob
user list
token create team --role blinded --trial t
token list
audit list t
audit list t --closed
audit verify
trial list
"""
_AT_THE_END = """
subject erase t S59 --reason Consent --confirm
trial close t --reason Ended
trial reopen t --reason Mistake
trial export t --out export.zip
backup backup.zip
key rotate
trial close t
trial delete t --reason Expired --confirm
"""


def _extract(as_of, subjects=60):
    return feed([k + 1 if k < as_of else None for k in range(subjects)])


def tour(desk, clock, recipients):
    """Run the commands. The desk sees what they print."""

    def run_lines(lines):
        for line in lines.strip().splitlines():
            desk.run(*shlex.split(line))

    trial = Trial(desk, clock, "t")
    trial.go_to(day(34))
    text = protocol(looks=(20, 40), design="approval = true", rest=_PLAN + recipients)
    desk.write("protocol.toml", text)
    desk.write("amended.toml", f'title = "Amended"\n{text}')
    desk.write("adaptive.toml", design("binary", rest=BEST))
    desk.write("codes.csv", codes([0, 1] * 30))
    desk.write("swapped.csv", codes([1, 0] * 30))
    desk.write("early.csv", _extract(30))
    desk.write("late.csv", _extract(34))
    desk.write("short.csv", _extract(34, subjects=40))
    desk.write("records.json", json.dumps([_RECORD]))
    desk.write("adverse.csv", f"subject_id,term,date,serious,grade\nS40,Rash,{day(3)},no,1\n")
    run_lines(_WHILE_IT_RUNS)
    desk.run("token", "revoke", desk.json("token", "list")[0]["id"])
    for verdict in ("discard", "confirm"):
        desk.attempt("ingest", "t", "short.csv", "--as-of", day(34))
        desk.run("feed", verdict, "t")
    desk.run("ingest", "t", "late.csv", "--as-of", day(34), "--confirm")
    run_lines(_AT_THE_END)
