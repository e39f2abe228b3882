"""The Celery worker process. It runs one round at a time, so run one for each core."""

import gc
import logging
import os
import signal
from contextlib import closing

from trialwatch import reports
from trialwatch.errors import ServiceError
from trialwatch.installation import Installation
from trialwatch.scheduling.broker import Broker
from trialwatch.scheduling.local_workers import LocalWorkers

log = logging.getLogger(__name__)


def work(installation: Installation) -> None:
    """Do jobs until interrupted or terminated. Those that have begun may finish."""
    with (
        closing(Broker(installation)) as broker,
        closing(LocalWorkers(installation)) as local_workers,
    ):
        from celery.worker import state

        def run_round(trial: str) -> None:
            local_workers.do("round", trial)

        def deliver(trial: str) -> None:
            # In the background, since a receiver may be slow.
            local_workers.hand_over("delivery", [trial])

        def ask_to_stop(*_: object) -> None:
            state.should_stop = 0  # its exit status

        broker.app.task(run_round, name="round", shared=False)
        broker.app.task(deliver, name="delivery", shared=False)
        broker.app.set_current()
        reports.preload()
        os.nice(5)  # on a machine that it shares with a server, people come first
        gc.freeze()  # or each full collection walks the libraries too

        # Unlike Celery's own command, this leaves the log and the signals to us.
        worker = broker.app.WorkController(
            queues=[broker.queue("delivery"), broker.queue("round")],
            pool_cls="solo",
            concurrency=1,
            ready_callback=lambda _: log.info("The worker is ready."),
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, ask_to_stop)
        worker.start()
    if worker.exitcode:
        raise ServiceError("The worker was cut short. What it left is still due.")
    log.info("The worker has stopped.")
