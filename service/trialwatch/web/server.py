"""The serving process: the application and the ticker."""

import gc
import logging
import signal
import socket
import sys
from contextlib import suppress

import uvicorn

from trialwatch import reports
from trialwatch.errors import ServiceError
from trialwatch.installation import Installation
from trialwatch.operations import status
from trialwatch.scheduling.ticker import ticking
from trialwatch.web.app import create_app

log = logging.getLogger(__name__)

_GRACE_SECONDS = 30


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise ServiceError(f"Cannot listen on {host}, port {port}: {cause}.") from None
    # Connections inherit it. Without it, a small body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(installation: Installation, listener: socket.socket) -> None:
    """Serve until interrupted or terminated. Requests and rounds that have begun may finish."""

    def draw_charts(trial: str) -> None:
        """So that the first reader of the morning does not wait for them."""
        view = status.open_status(installation, trial)
        reports.document_of(view, status.load_report_context(installation, trial))

    config = uvicorn.Config(
        create_app(installation),
        access_log=False,  # the paths that the committee visits can show what it is doing
        http="h11",  # which limits the size of headers
        log_config=None,
        server_header=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    reports.preload()
    gc.freeze()  # or each full collection walks the libraries too
    if not installation.settings.broker_url:
        # A request waits this long for a round's thread at each of its many system calls.
        sys.setswitchinterval(0.0002)
    # Uvicorn raises the signal again once it has stopped. The ticker must still stop cleanly.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ticking(installation.acting_as("scheduler"), draw_charts), suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
    log.info("The server has stopped.")
