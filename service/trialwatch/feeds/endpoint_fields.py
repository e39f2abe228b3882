"""How one subject's record holds several endpoints: each field under its endpoint's name.

The endpoint of an [endpoint] table has no name, and its fields are the plain ones.
"""

from collections.abc import Mapping

from trialwatch.store.snapshots import Records

# An endpoint has these only if the record states them for it.
RESULT_FIELDS = (
    *("event_on", "event_status", "reported_on", "event_dates", "competing_on"),
    *("outcome", "outcome_on"),
)
# These are the subject's, unless the record states others for the endpoint.
FOLLOW_UP_FIELDS = ("dropout_on", "dropout_reason", "last_seen_on")
ENDPOINT_FIELDS = (*RESULT_FIELDS, *FOLLOW_UP_FIELDS)


def field_of(endpoint: str | None, field: str) -> str:
    """Return the name of an endpoint's field, in a record and in a flat file."""
    return field if endpoint is None else f"{endpoint}_{field}"


def record_of(record: Mapping[str, str], endpoint: str | None) -> Mapping[str, str]:
    """Return a subject's record as a trial with only that endpoint would have it.

    A shared date never moves the end of follow-up that the endpoint states for itself. So a
    subject who left the study is its dropout on the day last seen for it.
    """
    if endpoint is None:
        return record
    names = {field: field_of(endpoint, field) for field in ENDPOINT_FIELDS}
    own = {field: record[name] for field, name in names.items() if name in record}
    shared = {name: value for name, value in record.items() if name not in RESULT_FIELDS}
    if "dropout_on" in own:
        shared.pop("last_seen_on", None)
    elif "last_seen_on" in own and "dropout_on" in shared:
        shared["dropout_on"] = own["last_seen_on"]
    return shared | own


def records_of(records: Records, endpoint: str | None) -> Records:
    if endpoint is None:
        return records
    return {subject: record_of(record, endpoint) for subject, record in records.items()}
