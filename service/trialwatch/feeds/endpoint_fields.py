"""How one subject's record holds several endpoints: each field under its endpoint's name."""

from collections.abc import Mapping

from trialwatch.store.snapshots import Records

# An endpoint has these only if the record states them for it.
RESULT_FIELDS = ("event_on", "event_status", "reported_on", "outcome", "outcome_on")
# These are the subject's, unless the record states others for the endpoint.
FOLLOW_UP_FIELDS = ("dropout_on", "dropout_reason", "last_seen_on")


def field_of(endpoint: str, field: str) -> str:
    """Return the name of an endpoint's field, in a record and in a flat file."""
    return f"{endpoint}_{field}"


def record_of(record: Mapping[str, str], endpoint: str) -> dict[str, str]:
    """Return a subject's record as a trial with only that endpoint would have it."""
    names = ((field, field_of(endpoint, field)) for field in (*RESULT_FIELDS, *FOLLOW_UP_FIELDS))
    return {**record, **{field: record[name] for field, name in names if name in record}}


def records_of(records: Records, endpoint: str) -> Records:
    return {subject: record_of(record, endpoint) for subject, record in records.items()}
