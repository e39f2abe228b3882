"""The log, on standard error. Blinded people may read it, so it never quotes an exception."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from trialwatch.errors import describe_failure

_FIELDS: ContextVar[dict[str, str]] = ContextVar("fields")


def start(*, as_json: bool) -> None:
    """Start logging our own records from INFO up, and the libraries' from WARNING up."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonFormatter() if as_json else _TextFormatter())
    logging.basicConfig(handlers=[handler])
    logging.getLogger("trialwatch").setLevel(logging.INFO)
    # Whether numpy warns of a division by zero can depend on the treatment codes.
    logging.captureWarnings(True)
    logging.getLogger("py.warnings").disabled = True


@contextmanager
def about(**fields: str) -> Iterator[None]:
    """Put these fields on each record that this thread logs meanwhile."""
    before = _FIELDS.set(fields)
    try:
        yield
    finally:
        _FIELDS.reset(before)


class _TextFormatter(logging.Formatter):
    """Formats a log record as plain text."""

    def format(self, record: logging.LogRecord) -> str:
        return f"{self.formatTime(record)} {record.levelname} {_message(record)}"


class _JsonFormatter(logging.Formatter):
    """Formats a log record as JSON."""

    def format(self, record: logging.LogRecord) -> str:
        at = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {"logged_at": at, "level": record.levelname.lower(), "logger": record.name}
        return json.dumps(head | _FIELDS.get({}) | {"message": _message(record)})


def _message(record: logging.LogRecord) -> str:
    error = record.exc_info[1] if record.exc_info else None
    if not isinstance(error, Exception):
        return record.getMessage().strip()
    # A library's own words around an exception may quote it too, so they go without their values.
    return f"{str(record.msg).strip()} {describe_failure(error)}"
