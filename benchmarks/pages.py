"""The pages of the International Stroke Trial, from stored findings and without them."""

import time
from datetime import date

import pandas as pd
from fastapi.testclient import TestClient

from benchmarks.measuring import installation, real_trials, register, seconds
from trialwatch.access import tokens
from trialwatch.access.roles import Caller
from trialwatch.cycle import run_cycle
from trialwatch.operations import intake
from trialwatch.reports import canvas
from trialwatch.web import create_app

PROTOCOL = """
id = "ist"
arms = ["no_aspirin", "aspirin"]
endpoint = { kind = "survival", max_follow_up_days = 180 }
plan = { subjects = 20000, hazard_ratio = 0.9 }
design = { looks = [1400, 2800, 4250], efficacy = "spending-obrien-fleming" }
"""
AS_OF = date(1996, 6, 1)


def main():
    folder = real_trials() / "ist"
    table = pd.read_csv(folder / "subjects.csv", dtype=str, keep_default_na=False)
    dates = table.filter(like="_on")
    table[dates.columns] = dates.mask(dates > AS_OF.isoformat(), "")
    with installation() as here:
        register(here, PROTOCOL)
        intake.receive_codes(here, "ist", ((folder / "arms.csv").read_bytes(), "codes"))
        intake.ingest(here, "ist", [(table.to_csv(index=False).encode(), "feed")], as_of=AS_OF)
        token = tokens.create(here, Caller("", holds_the_key=True), "a", "statistician", "ist")
        client = TestClient(create_app(here), headers={"Authorization": f"Bearer {token.token}"})

        def report(name, path, *, drawn):
            def visit():
                if not drawn:
                    canvas.forget()
                client.get(path).raise_for_status()

            print(f"{name:<58}{seconds(visit, clock=time.perf_counter):6.3f} s")

        print(f"{len(table):,} subjects")
        report("Baseline: open page, nothing stored or drawn", "/trials/ist", drawn=False)
        run_cycle(here, "ist")
        report("Open page from stored findings, charts not yet drawn", "/trials/ist", drawn=False)
        report("Open page as served, its charts drawn after the cycle", "/trials/ist", drawn=True)
        report("Closed page, from the second visit on", "/trials/ist/closed", drawn=True)


if __name__ == "__main__":
    main()
