"""The message broker: Celery's queues in Redis. A message holds only a trial's id.

The queues are kept short, and filled again from the database. So Redis need keep nothing, and an
urgent job never has a whole night's work before it.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from trialwatch.errors import ServiceError
from trialwatch.installation import Installation
from trialwatch.scheduling.jobs import Job
from trialwatch.settings import Settings

_QUEUE_LENGTH = 50
_TRANSPORT = {
    "queue_order_strategy": "sorted",  # by name: deliveries before rounds
    "socket_connect_timeout": 5,
    "socket_timeout": 10,
    "socket_keepalive": True,
}


class Broker:
    """Hands jobs to the worker processes, through a queue for each kind of job."""

    def __init__(self, installation: Installation) -> None:
        try:
            import redis  # noqa: F401
            from celery import Celery
        except ImportError:
            raise ServiceError("Workers need Trialwatch's `cluster` extra installed.") from None
        self.app = Celery(
            "trialwatch", broker=_broker_url(installation.settings), set_as_current=False
        )
        self.app.conf.update(
            accept_content=["json"],
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_channel_error_retry=True,
            broker_transport_options=_TRANSPORT,
            task_ignore_result=True,
            worker_enable_remote_control=False,
            worker_prefetch_multiplier=1,
        )
        self._database = installation.database.name
        self._sent: dict[Job, deque[str]] = defaultdict(lambda: deque(maxlen=_QUEUE_LENGTH))

    def queue(self, job: Job) -> str:
        """A job's queue. It is named for the database, so that installations may share a Redis."""
        return f"trialwatch.{self._database}.{job}"

    def hand_over(self, job: Job, trials: Sequence[str]) -> None:
        """Top up the job's queue with the first of these trials that are not in it."""
        if not trials:
            return
        queue = self.queue(job)
        sent = self._sent[job]
        with self._connection() as connection:
            length = connection.default_channel.queue_declare(queue).message_count
            # The last that we sent. Beside other servers it is a guess, but repeats are harmless.
            queued = set(list(reversed(sent))[:length])
            not_queued = [trial for trial in trials if trial not in queued]
            room = max(_QUEUE_LENGTH - length, 0)
            for trial in not_queued[:room]:
                self.app.send_task(job, [trial], queue=queue, connection=connection, retry=False)
                sent.append(trial)

    def check(self) -> None:
        with self._connection() as connection:
            connection.default_channel.queue_declare(self.queue("round"))

    def close(self) -> None:
        self.app.close()

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        from kombu.exceptions import KombuError
        from redis import AuthenticationError, RedisError

        try:
            with self.app.connection_for_write() as connection:
                yield connection.ensure_connection(max_retries=0, reraise_as_library_errors=False)
        except AuthenticationError:
            raise ServiceError(
                "The broker refuses the password in TRIALWATCH_BROKER_URL."
            ) from None
        except (KombuError, RedisError, OSError):
            raise ServiceError("The broker cannot be reached.") from None


def _broker_url(settings: Settings) -> str:
    try:
        url = urlsplit(settings.broker_url.get_secret_value() if settings.broker_url else "")
        is_valid = url.scheme in ("redis", "rediss") and url.hostname and url.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or not (url.path.strip("/") or "0").isdecimal():
        raise ServiceError("TRIALWATCH_BROKER_URL must be set, as in redis://HOST:6379/0.")
    # Left to itself, Celery takes any certificate.
    tls_options = {"ssl_cert_reqs": "required"} if url.scheme == "rediss" else {}
    query = urlencode(tls_options | dict(parse_qsl(url.query)))
    return url._replace(query=query).geturl()
