"""The worker process. It makes one round at a time, so run one for each core."""

import gc
import importlib
import logging
import os
import socket
from contextlib import closing

from trialwatch.errors import ServiceError
from trialwatch.installation import Installation
from trialwatch.scheduling.broker import Broker
from trialwatch.scheduling.crew import Crew

log = logging.getLogger(__name__)


def work(installation: Installation) -> None:
    """Until interrupted or terminated. Jobs that have begun are let finish."""
    with closing(Broker(installation)) as broker, closing(Crew(installation)) as crew:
        from celery import signals

        def make_round(trial: str) -> None:
            crew.do("round", trial)

        def deliver(trial: str) -> None:
            crew.hand_over("delivery", [trial])  # in the background: a receiver may be slow

        broker.app.task(make_round, name="round", shared=False)
        broker.app.task(deliver, name="delivery", shared=False)
        # With a receiver for this signal, Celery leaves the log as we have set it up.
        signals.setup_logging.connect(lambda **_: None, weak=False)
        signals.worker_ready.connect(lambda **_: log.info("The worker is ready."), weak=False)
        importlib.import_module("trialwatch.reports")
        os.nice(10)  # on a machine that it shares with a server, people come first
        gc.freeze()  # or each full collection walks the libraries too

        worker = broker.app.Worker(
            hostname=f"{os.getpid()}@{socket.gethostname()}",
            queues=[broker.queue("delivery"), broker.queue("round")],
            pool_cls="solo",
            concurrency=1,
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )
        worker.start()
    if worker.exitcode:
        raise ServiceError("The worker was cut short. What it left is still due.")
    log.info("The worker has stopped.")
