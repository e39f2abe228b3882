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
    errors: list = field(default_factory=list)
    first_read: float = 0  # seconds; it makes a forecast that no cycle has stored yet
    seconds: float = 0

    def __str__(self):
        median, slow = np.percentile(self.waits, [50, 99]) * 1000
        return (
            f"{len(self.waits):,} requests at {len(self.waits) / self.seconds:.0f} a second, "
            f"{len(self.errors)} errors, median {median:.0f} ms, 99% within {slow:.0f} ms; "
            f"before them, a view's first read took {self.first_read * 1000:.0f} ms"
        )


@contextlib.contextmanager
def reading(url, tokens, a_second):
    """`tokens` are by trial. Each view is read once, and then all in turn at the rate."""
    load, stop, turns, trials = Load(), threading.Event(), itertools.count(), list(tokens)

    def connected():
        return contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30))

    def ask(connection, trial):
        headers = {"Authorization": f"Bearer {tokens[trial]}"}
        try:
            connection.request("GET", f"/api/v1/trials/{trial}", headers=headers)
            answer = connection.getresponse()
            if f'"{trial}"'.encode() not in answer.read() or answer.status != 200:
                load.errors.append(answer.status)
        except (OSError, http.client.HTTPException) as error:
            load.errors.append(error)
            connection.close()

    def read():
        with connected() as connection:
            while (turn := next(turns)) < a_second * _MOST_SECONDS:
                due = began + turn / a_second
                if stop.wait(due - time.perf_counter()):
                    break
                ask(connection, trials[turn % len(trials)])
                load.waits.append(time.perf_counter() - due)

    first = time.perf_counter()
    with connected() as connection:
        for trial in trials:
            ask(connection, trial)
    began = time.perf_counter()
    load.first_read = (began - first) / len(trials)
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
