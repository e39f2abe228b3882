"""Calculators on a real server: ordinary requests, alone and beside eight that are too large."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx2
import numpy as np

from tests.support.desk import Desk
from tests.support.processes import started
from tests.support.trials import CGD

ORDINARY = {"looks": 3, "efficacy": "spending-obrien-fleming", "power": 0.9}


def too_large():
    """A tipping point for 20,000 subjects, with as many imputations as the calculator takes."""
    rng = np.random.default_rng(0)
    days = rng.integers(1, 1000, 20_000)
    event = rng.binomial(1, 0.3, len(days))
    return {
        "time": days.tolist(),
        "event": event.tolist(),
        "arm": rng.binomial(1, 0.5, len(days)).tolist(),
        "withdrawn": (1 - event).tolist(),
        "potential_time": (days + 100).tolist(),
        "deltas": [1, 2, 4],
        "imputations": 20_000,
    }


def timed(client, token, path, inputs=None):
    """The status of an answer, and the seconds that it took."""
    began = time.perf_counter()
    answer = client.request(
        "POST" if inputs else "GET", path, json=inputs, headers={"Authorization": f"Bearer {token}"}
    )
    return answer.status_code, time.perf_counter() - began


def ordinary(client, token, title):
    for name, path, inputs in (
        ("boundaries", "/calc/boundaries", ORDINARY),
        ("open view", "/trials/cgd", None),
    ):
        answers = [timed(client, token, path, inputs) for _ in range(15)]
        assert {status for status, _ in answers} == {200}
        times = [1000 * seconds for _, seconds in answers]
        print(f"{title}, {name}: median {statistics.median(times):.0f} ms, most {max(times):.0f}")


def under_load(client, token, heavy_tokens, title):
    inputs = too_large()
    with ThreadPoolExecutor(8) as threads:
        sent = [
            threads.submit(timed, client, each, "/calc/tipping-point", inputs)
            for each in heavy_tokens
        ]
        time.sleep(1)
        ordinary(client, token, title)
    refusals = sorted(each.result() for each in sent)
    print("  refused:", ", ".join(f"{status} in {seconds:.1f} s" for status, seconds in refusals))


def main():
    with tempfile.TemporaryDirectory() as folder:
        desk = Desk(Path(folder))
        desk.add(CGD.protocol())
        token, *others = (
            desk.run("token", "create", f"t{k}", "--role", "blinded", "--trial", "cgd").out.strip()
            for k in range(9)
        )
        with (
            started(desk, "serve", "--port", "0") as server,
            httpx2.Client(base_url=f"{server.url}/api/v1", trust_env=False, timeout=90) as client,
        ):
            timed(client, token, "/trials/cgd")
            print(
                f"First calculation: {timed(client, token, '/calc/boundaries', ORDINARY)[1]:.1f} s"
            )
            ordinary(client, token, "Idle")
            under_load(client, token, others[:1] * 8, "Eight large jobs of one caller")
            under_load(client, token, others, "Eight large jobs of eight callers")


if __name__ == "__main__":
    main()
