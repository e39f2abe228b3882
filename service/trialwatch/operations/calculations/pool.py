"""Running calculators outside the server's process, a few at a time."""

import asyncio
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from weakref import WeakValueDictionary

from trialwatch.errors import InputError, ServiceError
from trialwatch.operations.calculations import exchange
from trialwatch.operations.calculations.exchange import ANSWER, REQUEST, CalculationOutcome

AT_ONCE = 10
AT_ONCE_FOR_A_CALLER = 2
DEADLINE_SECONDS = 10.0  # by the clock, with any wait for a turn
_START_SECONDS = 60.0

_ELSEWHERE = (
    "Run a large job with `trialwatch calc {method}` or from Python, which have no such limit."
)


class BusyError(InputError):
    """The calculation spent most of its time waiting for a turn. It may succeed later."""


class CalculatorError(Exception):
    """A calculator failed in a way that was not foreseen. The message is safe to log."""


class CalculatorPool:
    """Runs each calculation in a fork of one worker, which is started at the first request."""

    def __init__(self) -> None:
        self._worker: _WorkerProcess | None = None
        self._starting = asyncio.Lock()
        self._running = asyncio.Semaphore(AT_ONCE)
        self._turns: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()

    async def calculate(self, caller: str, method: str, content: bytes) -> bytes:
        """The result as JSON, from inputs as JSON. Canceling this ends the calculation."""
        outcome, body = await self._in_turn(caller, method, content)
        if outcome == CalculationOutcome.BAD_INPUT:
            raise InputError(body.decode())
        if outcome == CalculationOutcome.FAILURE:
            raise CalculatorError(body.decode())
        if outcome == CalculationOutcome.TOO_LARGE:
            raise InputError(
                f"This is too large for the server. It allows {exchange.CPU_SECONDS:g} seconds of "
                f"computing within {DEADLINE_SECONDS:g} by the clock, "
                f"{exchange.MEMORY_BYTES // 2**20} MB of memory, and an answer of "
                f"{exchange.ANSWER_BYTES // 2**20} MB. " + _ELSEWHERE.format(method=method)
            )
        return body

    def close(self) -> None:
        if self._worker:
            self._worker.stop()
            self._worker = None

    async def _in_turn(
        self, caller: str, method: str, content: bytes
    ) -> tuple[CalculationOutcome, bytes]:
        """What became of a calculation by its deadline."""
        worker = await self._ready_worker()
        turn = self._turns.setdefault(caller, asyncio.Semaphore(AT_ONCE_FOR_A_CALLER))
        arrived = time.monotonic()
        waited = DEADLINE_SECONDS
        try:
            async with asyncio.timeout(DEADLINE_SECONDS), turn, self._running:
                waited = time.monotonic() - arrived
                return await worker.ask(method, content)
        except TimeoutError:
            if waited < DEADLINE_SECONDS / 2:
                return CalculationOutcome.TOO_LARGE, b""
            raise BusyError(
                "The server is busy with other calculations. Try again, with fewer requests at "
                f"once. {_ELSEWHERE.format(method=method)}"
            ) from None

    async def _ready_worker(self) -> "_WorkerProcess":
        """The worker, which is started again if it has died."""
        async with self._starting:
            if self._worker is None or not self._worker.alive:
                self.close()
                self._worker = _WorkerProcess()
            await self._worker.wait_until_ready()
            return self._worker


class _WorkerProcess:
    """The server's handle on the process that forks for each calculation."""

    def __init__(self) -> None:
        self._ready = False
        self._control, theirs = socket.socketpair()
        self._control.setblocking(False)
        # It needs none of the service's settings, some of which are secrets.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("TRIALWATCH_")}
        environment["PYTHONPATH"] = os.pathsep.join(sys.path)
        environment["OPENBLAS_NUM_THREADS"] = "1"
        environment["OMP_NUM_THREADS"] = "1"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker"],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=environment,
                start_new_session=True,  # Ctrl-C is for the server, which lets requests finish
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    async def wait_until_ready(self) -> None:
        if self._ready:
            return
        try:
            async with asyncio.timeout(_START_SECONDS):
                self._ready = bool(await asyncio.get_running_loop().sock_recv(self._control, 1))
        except TimeoutError:
            self._process.kill()
        if not self._ready:
            raise ServiceError("The process that runs the calculators did not start.")

    async def ask(self, method: str, content: bytes) -> tuple[CalculationOutcome, bytes]:
        """Have a fork do one calculation. It ends when the channel closes."""
        loop = asyncio.get_running_loop()
        budget = (exchange.CPU_SECONDS, exchange.MEMORY_BYTES)
        request = REQUEST.pack(method.encode(), *budget, len(content)) + content
        received = bytearray()
        with self._channel() as channel, suppress(ConnectionError):
            await loop.sock_sendall(channel, request)
            while piece := await loop.sock_recv(channel, 2**20):
                received += piece
        if len(received) >= ANSWER.size:
            outcome, length = ANSWER.unpack_from(received)
            if len(received) == ANSWER.size + length:
                return CalculationOutcome(outcome), bytes(received[ANSWER.size :])
        if not self.alive:
            raise ServiceError("The process that runs the calculators has died.")
        # The system ended the fork, for its time or its memory.
        return CalculationOutcome.TOO_LARGE, b""

    def stop(self) -> None:
        self._control.close()
        self._process.kill()
        self._process.wait()

    def _channel(self) -> socket.socket:
        """A socket whose other end the worker hands to a new fork."""
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                socket.send_fds(self._control, [b"."], [theirs.fileno()])
            except OSError:
                ours.close()
                raise ServiceError("The process that runs the calculators is not there.") from None
        ours.setblocking(False)
        return ours
