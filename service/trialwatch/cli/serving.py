"""The commands `serve` and `worker`, and the demo's version of `serve`."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.parameters import open_installation
from trialwatch.cli.terminal import progress, say, show, start_logging

if TYPE_CHECKING:
    from trialwatch.installation import Installation

Host = Annotated[str, typer.Option(metavar="HOST", help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="0 for any free one.")]


def serve(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Serve the pages and the API, and watch every trial unattended."""
    from trialwatch.web import server

    with _open_for_service() as installation, server.listen(host, port) as listener:
        logging.getLogger(__name__).info("Serving at %s ...", _url_of(listener))
        server.serve(installation, listener)


def worker() -> None:
    """Do the cycles and deliveries that `serve` hands to TRIALWATCH_BROKER_URL. Run one a core."""
    from trialwatch.scheduling.celery_worker import work

    with _open_for_service() as installation:
        work(installation.acting_as("scheduler"))


def serve_demo(host: str, port: int) -> None:
    from trialwatch.planning import demo
    from trialwatch.planning.demo import hosting
    from trialwatch.reports.tables import Table
    from trialwatch.web import server

    with (
        server.listen(host, port) as listener,
        hosting.hosted_demo(lambda days: progress(days, "Replaying")) as hosted,
    ):
        say(hosting.INTRODUCTION, "dim")
        say(demo.INTRODUCTION, "dim")
        say("It is August 1989, and cgd's look 2 has just been taken. Sign in with any role:")
        say()
        logins = [[login.name, login.password or ""] for login in hosted.logins]
        show(Table(["Name", "Password"], logins))
        say()
        say(f"For cgd's final look, upload this as taken on {hosting.LAST_EXTRACT_ON}:")
        say(f"  {hosted.last_extract}")
        say(f"Open {_url_of(listener)} and stop with Ctrl-C. Nothing is kept.", "bold")
        server.serve(hosted.installation, listener)


@contextmanager
def _open_for_service() -> Iterator["Installation"]:
    """The installation of a long-running process, with the log started and the key checked.

    With a wrong key it is better not to start than to fail at the next look.
    """
    start_logging()
    with open_installation() as installation:
        installation.check_key()
        yield installation


def _url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
