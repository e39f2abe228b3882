"""Readers of the open view, who ask at a fixed rate however slow the answers are."""

import contextlib
import http.client
import itertools
import threading
import time
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import numpy as np

_CONNECTIONS = 40
_MOST_SECONDS = 900


@dataclass
class Load:
    waits: list = field(default_factory=list)  # from when each request should have been sent
    errors: int = 0
    seconds: float = 0

    def __str__(self):
        median, slow = np.percentile(self.waits, [50, 99]) * 1000
        return (
            f"{len(self.waits):,} requests at {len(self.waits) / self.seconds:.0f} a second, "
            f"{self.errors} errors, median {median:.0f} ms, 99% within {slow:.0f} ms"
        )


@contextlib.contextmanager
def reading(url, tokens, a_second):
    """`tokens` are by trial. The trials are asked for in turn."""
    load, stop, turns, began = Load(), threading.Event(), itertools.count(), time.perf_counter()
    trials = list(tokens)

    def read():
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
        while (turn := next(turns)) < a_second * _MOST_SECONDS:
            due, trial = began + turn / a_second, trials[turn % len(trials)]
            if stop.wait(due - time.perf_counter()):
                break
            headers = {"Authorization": f"Bearer {tokens[trial]}"}
            try:
                connection.request("GET", f"/api/v1/trials/{trial}", headers=headers)
                answer = connection.getresponse()
                load.errors += (f'"{trial}"'.encode() not in answer.read()) or answer.status != 200
            except (OSError, http.client.HTTPException):
                load.errors += 1
                connection.close()
            load.waits.append(time.perf_counter() - due)
        connection.close()

    threads = [threading.Thread(target=read) for _ in range(_CONNECTIONS)]
    for thread in threads:
        thread.start()
    try:
        yield load
    finally:
        stop.set()
        load.seconds = time.perf_counter() - began
        for thread in threads:
            thread.join()
