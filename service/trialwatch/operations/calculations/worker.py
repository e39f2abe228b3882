"""The process that loads the calculators once, and forks for each calculation.

A fork takes milliseconds, so a calculation can be ended at any moment and leave nothing behind.
Each process here ends when the server's side of its socket closes, as it also does if the server
is killed. The server's socket to this one is its standard input.
"""

import gc
import json
import os
import resource
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from trialstats import calculators
from trialstats.arguments import arguments_of
from trialwatch.errors import InputError, describe_failure
from trialwatch.operations.calculations.exchange import (
    ANSWER,
    ANSWER_BYTES,
    REQUEST,
    CalculationOutcome,
)
from trialwatch.protocol.text import json_object

_NICENESS = 5  # pages and monitoring come first


def main() -> None:
    control = socket.socket(fileno=sys.stdin.fileno())
    _warm_up()
    os.nice(_NICENESS)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that no fork needs to be waited for
    control.sendall(b".")
    while True:
        _, descriptors, _, _ = socket.recv_fds(control, 1, 1)
        if not descriptors:
            return  # the server has closed its side
        with socket.socket(fileno=descriptors[0]) as channel:
            channel.setblocking(True)
            _fork(control, channel)


def _warm_up() -> None:
    """Do once what every fork would otherwise do for itself."""
    for calculator in calculators.CALCULATORS.values():
        arguments_of(calculator)
    square = np.ones((200, 200))
    square @ square  # the first product of this size reserves the library's buffer
    gc.freeze()


def _fork(control: socket.socket, channel: socket.socket) -> None:
    try:
        is_fork = os.fork() == 0
    except OSError as error:
        with suppress(OSError):
            _send(channel, CalculationOutcome.FAILURE, describe_failure(error).encode())
        return
    if is_fork:
        try:
            control.close()
            _answer_request(channel)
        finally:
            os._exit(0)


def _answer_request(channel: socket.socket) -> None:
    incoming = channel.makefile("rb")
    method, seconds, memory, length = REQUEST.unpack(incoming.read(REQUEST.size))
    content = incoming.read(length)
    threading.Thread(target=_end_when_closed, args=[channel], daemon=True).start()
    _limit_resources(seconds, memory)
    _send(channel, *_calculate(method.rstrip(b"\0").decode(), content))


def _end_when_closed(channel: socket.socket) -> None:
    with suppress(OSError):
        channel.recv(1)
    os._exit(0)


def _limit_resources(seconds: float, memory: int) -> None:
    """Have the system end this process after that much CPU time, and refuse it more memory."""
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    sizes = Path("/proc/self/statm")
    if sizes.exists():  # only Linux has it, and enforces the limit
        most = int(sizes.read_text().split()[0]) * resource.getpagesize() + memory
        current, ceiling = resource.getrlimit(resource.RLIMIT_AS)
        if current == resource.RLIM_INFINITY or most < current:
            resource.setrlimit(resource.RLIMIT_AS, (most, ceiling))


def _calculate(method: str, content: bytes) -> tuple[CalculationOutcome, bytes]:
    try:
        result = calculators.calculate(method, json_object(content, "body"))
        body = json.dumps(result.model_dump(mode="json"), allow_nan=False).encode()
    except InputError as error:
        return CalculationOutcome.BAD_INPUT, str(error).encode(errors="replace")
    except MemoryError:
        return CalculationOutcome.TOO_LARGE, b""
    except Exception as error:
        return CalculationOutcome.FAILURE, describe_failure(error).encode(errors="replace")
    if len(body) > ANSWER_BYTES:
        return CalculationOutcome.TOO_LARGE, b""
    return CalculationOutcome.RESULT, body


def _send(channel: socket.socket, outcome: CalculationOutcome, body: bytes) -> None:
    channel.sendall(ANSWER.pack(outcome, len(body)) + body)


if __name__ == "__main__":
    main()
