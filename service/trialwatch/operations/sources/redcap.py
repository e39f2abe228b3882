"""A scheduled export from REDCap's API. Only the mapped fields are asked for.

Every pull is a whole one, since the API's filter by date cannot show that a record was deleted.
"""

import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlencode

from trialwatch import size_limits
from trialwatch.alerts.outbound.addresses import AddressNotAllowedError
from trialwatch.alerts.outbound.requests import HttpTarget, UnreachableError
from trialwatch.errors import InputError, ServiceError
from trialwatch.feeds import Feed, FeedLayout
from trialwatch.feeds.columns import SUBJECT_ID
from trialwatch.feeds.extract import feed_of
from trialwatch.feeds.parsing.file_problems import FileProblems
from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.feeds.parsing.formats.json_rows import of_objects
from trialwatch.installation import Installation
from trialwatch.operations import intake
from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import RedcapTable
from trialwatch.store import condition_states, due_times

BATCH = 100  # subjects; large exports exhaust the server
PAUSE_SECONDS = 0.2  # fast exports get banned
_DEADLINE_SECONDS = 120
_GROUP = "redcap_data_access_group"
_LAST_PULL = "redcap-pulled"
_SLACK = timedelta(minutes=30)  # rounds are up to an hour apart, and the pulls should not drift


def collect(installation: Installation, protocol: Protocol) -> list[str]:
    """Pull, if one is due. A server that fails raises, so that it is tried again soon."""
    source = protocol.feed.redcap
    with installation.reading(protocol.id) as tx:
        last_pull = condition_states.active(tx).get(_LAST_PULL)
        now = tx.now
    if source is None or not _is_due(source, last_pull, now):
        return []
    layout = FeedLayout.of(protocol)
    as_of = protocol.today(now)
    rows = _export(source, layout, installation.settings.webhook_allow)

    def read() -> Feed:
        table = FileTable.of(of_objects(rows, "REDCap"), "REDCap", layout.reading, FileProblems())
        return feed_of([table], layout, as_of, repeats=True)

    try:
        if rows:
            note = intake.accept_extract(installation, protocol, read, as_of).with_warnings
        else:
            note = "No records."
    except InputError as error:
        note = f"The export was refused. {error}"
    with installation.writing(protocol.id) as tx:
        condition_states.put(tx, _LAST_PULL, now.isoformat())
    return [f"REDCap: {note}"]


def _is_due(source: RedcapTable, last_pull: str | None, now: datetime) -> bool:
    if not last_pull:
        return True
    last = datetime.fromisoformat(last_pull)
    if due_times.is_in_the_future(last, now):
        return True  # a clock has jumped
    return now >= last + timedelta(hours=source.every_hours) - _SLACK


def _fields_to_export(layout: FeedLayout) -> list[str]:
    """REDCap's names of the columns that the trial uses, each once."""
    used = (SUBJECT_ID, *layout.mappable)
    mapped = {name: field for name, field in layout.reading.columns.items() if name in used}
    baseline = (*layout.strata, *layout.population_columns, *layout.covariates)
    factors = [mapped.get(name, name) for name in baseline]
    return list(dict.fromkeys([*mapped.values(), *factors]))


def _export(source: RedcapTable, layout: FeedLayout, allow: str) -> list[dict[str, Any]]:
    fields = _fields_to_export(layout)
    id_field = layout.reading.columns[SUBJECT_ID]
    id_rows = _request_records(source, allow, fields=[id_field])
    ids = list(dict.fromkeys(row.get(id_field) for row in id_rows))
    size_limits.check_shape("REDCap", len(ids), 0)
    rows: list[dict[str, Any]] = []
    for start in range(0, len(ids), BATCH):
        time.sleep(PAUSE_SECONDS)
        wanted = [name for name in fields if name != _GROUP]
        found = _request_records(source, allow, fields=wanted, records=ids[start : start + BATCH])
        # A row's event name can reveal the arm, so it goes no further than this.
        rows += [{name: row[name] for name in fields if name in row} for row in found]
    return rows


def _request_records(
    source: RedcapTable, allow: str, **lists: Sequence[object]
) -> list[Mapping[str, Any]]:
    """The rows of one export request. `lists` are its array parameters: fields and records."""
    token = os.environ.get(source.token_env, "").strip()
    if not re.fullmatch(r"[0-9A-Fa-f]{32}", token):
        raise ServiceError(f"{source.token_env} must hold the REDCap token: 32 letters and digits.")
    form: dict[str, object] = {
        "token": token,
        "content": "record",
        "type": "flat",
        "format": "json",
        "returnFormat": "json",
        "rawOrLabel": "raw",
        "exportDataAccessGroups": "true",
    }
    for name, values in (lists | {"events": source.events}).items():
        form |= {f"{name}[{k}]": value for k, value in enumerate(values)}
    target = HttpTarget(source.url, allow, _DEADLINE_SECONDS, size_limits.FILE_BYTES)
    try:
        headers = {"content-type": "application/x-www-form-urlencoded"}
        answer = target.post(headers, urlencode(form).encode())
        rows = json.loads(answer.body)
    except (UnreachableError, AddressNotAllowedError) as error:
        raise ServiceError(f"REDCap {error}.") from None
    except (ValueError, RecursionError):
        rows = None
    if answer.status == 200 and isinstance(rows, list) and all(isinstance(r, dict) for r in rows):
        return rows
    # REDCap's own message is not passed on: it may repeat the token.
    hints = {
        403: "Check the token and its rights.",
        400: "Check the fields in columns, and events.",
    }
    hint = hints.get(answer.status, "Is the url that of its API?")
    raise ServiceError(f"REDCap answered {answer.status}, without records. {hint}")
