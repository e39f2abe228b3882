"""Subjects' records as the data frame that the statistics take."""

import zlib
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from trialstats.results import Flags, Floats
from trialwatch.feeds.columns import (
    ADVERSE_EVENTS,
    DATES,
    DEATH_FLAG,
    DIED_ON,
    EVENT_DATES,
    FOLLOW_UP_DATES,
    LISTED_DEATH,
)
from trialwatch.feeds.endpoint_fields import records_of
from trialwatch.feeds.first_events import with_first_events
from trialwatch.feeds.populations import memberships
from trialwatch.protocol import Protocol
from trialwatch.protocol.levels import level_key, places_of
from trialwatch.store.snapshots import Records

# The columns that differ by endpoint.
ENDPOINT_COLUMNS = (
    *FOLLOW_UP_DATES,
    *("pending_on", "refuted_on", EVENT_DATES, "outcome", "dropout_reason"),
    *("stratum", "stratum_name", "stratified"),
)
_COVARIATE_PREFIX = "covariate: "
_POPULATION_PREFIX = "member of: "
_SAFETY_COLUMNS = (ADVERSE_EVENTS, DEATH_FLAG, LISTED_DEATH)
_MOST_TERMS = 50
_NO_DATE = np.datetime64("NaT")


def to_frame(
    records: Records,
    strata: Sequence[str] = (),
    covariates: Sequence[str] = (),
    levels: Sequence[str] = (),
    *,
    dates_only: bool = False,
) -> pd.DataFrame:
    """Return a row a subject, by id, with dates as datetime64 and the strata crossed in `stratum`.

    `event_on` has only confirmed events; the others are in `pending_on` and `refuted_on`.
    `stratified` is false where a stratum is missing, as it is after an amendment adds one.
    With `dates_only` an outcome needs no value, and `outcome` is a checksum of any that it has.
    """
    rows = [*records.values()]
    present = set().union(*rows)

    def texts(name: str) -> np.ndarray:
        if name not in present:
            return np.full(len(rows), "", dtype=object)
        return np.array([row.get(name, "") for row in rows], dtype=object)

    def days(name: str) -> np.ndarray:
        places, distinct = pd.factorize(texts(name))
        return np.asarray(distinct, dtype="datetime64[D]").astype("datetime64[s]")[places]

    columns = {name: days(name) for name in DATES}
    claimed = columns["event_on"]
    status = texts("event_status")
    columns["event_on"] = np.where(status == "", claimed, _NO_DATE)
    columns["pending_on"] = np.where(status == "pending", claimed, _NO_DATE)
    columns["refuted_on"] = np.where(status == "refuted", claimed, _NO_DATE)

    # Nobody is followed after death, whatever a blank day last seen would mean.
    died = days(DIED_ON)
    last_seen = columns["last_seen_on"]
    died_on_study = died >= columns["randomized_on"]
    columns["last_seen_on"] = np.where(died_on_study, np.fmin(last_seen, died), last_seen)

    if dates_only:
        checksums = [zlib.crc32(cell.encode()) for cell in texts("outcome")]
        columns["outcome"] = np.array(checksums, dtype=float)
    else:
        columns["outcome"] = _outcomes(texts("outcome"), levels)
        is_awaited = np.isnan(columns["outcome"])
        columns["outcome_on"][is_awaited] = _NO_DATE
    columns |= {name: texts(name) for name in (EVENT_DATES, "dropout_reason", *_SAFETY_COLUMNS)}
    columns |= {_COVARIATE_PREFIX + name: texts(name) for name in covariates}

    numbers: dict[tuple[str, ...], int] = {}
    crossed = zip(*map(texts, strata), strict=True) if strata else [()] * len(rows)
    stratum = np.array([numbers.setdefault(key, len(numbers)) for key in crossed], dtype=int)
    columns["stratum"] = stratum
    columns["site"] = texts("site")
    columns["stratum_name"] = np.array([" / ".join(key) for key in numbers], object)[stratum]
    columns["stratified"] = np.array([all(key) for key in numbers], bool)[stratum]
    return pd.DataFrame(columns, index=pd.Index(list(records), dtype=object))


def _outcomes(cells: np.ndarray, levels: Sequence[str]) -> Floats:
    """Return outcomes as numbers. A level is stored as its text, and becomes its place from 0."""
    if not levels:
        return np.array([cell or "nan" for cell in cells], dtype=float)
    places = places_of(levels)
    codes, distinct = pd.factorize(cells)
    return np.array([places.get(level_key(cell), np.nan) for cell in distinct], dtype=float)[codes]


def frame_of(records: Records, protocol: Protocol) -> pd.DataFrame:
    """Return a trial's subjects, with all that its protocol reads.

    With several endpoints, each has columns of its own, and the plain ones are the first's.
    """
    if not protocol.endpoints:
        only = protocol.endpoint_tables[0]
        return to_frame(
            records,
            protocol.strata,
            protocol.covariates,
            only.ordered_levels,
            dates_only=only.recorded_as == "date",
        )
    frames = {
        name: to_frame(
            records_of(records, name),
            table.strata,
            protocol.covariates,
            table.ordered_levels,
            dates_only=table.recorded_as == "date",
        )
        for name, table in protocol.endpoints.items()
    }
    for name, table in protocol.endpoints.items():
        if table.components:
            components = [(protocol.endpoints[each], frames[each]) for each in table.components]
            frames[name] = with_first_events(frames[name], components)
    columns = {
        endpoint_column(name, column): frame[column]
        for name, frame in frames.items()
        for column in ENDPOINT_COLUMNS
    }
    first = next(iter(frames.values()))
    for name, population in protocol.populations.items():
        columns[_POPULATION_PREFIX + name] = pd.Series(
            memberships(records, population), first.index, object
        )
    return pd.concat([first, pd.DataFrame(columns, index=first.index)], axis=1)


def endpoint_column(endpoint: str | None, column: str) -> str:
    """Return the name in the frame of an endpoint's column. The only endpoint has no name."""
    return column if endpoint is None else f"{endpoint}: {column}"


def with_endpoint(subjects: pd.DataFrame, endpoint: str | None) -> pd.DataFrame:
    """Return the subjects, with one endpoint's data in the plain columns."""
    if endpoint is None:
        return subjects
    own = {column: subjects[endpoint_column(endpoint, column)] for column in ENDPOINT_COLUMNS}
    # A forecast adds this column, for the endpoints whose reporting delay it learns.
    if (unreported := endpoint_column(endpoint, "unreported_on")) in subjects:
        own["unreported_on"] = subjects[unreported]
    return subjects.drop(columns="unreported_on", errors="ignore").assign(**own)


def members(subjects: pd.DataFrame, population: str) -> Flags:
    return np.asarray(subjects[_POPULATION_PREFIX + population] == "member")


def unclassified(subjects: pd.DataFrame, population: str) -> Flags:
    """Return who is left out of a population only for want of a baseline value."""
    return np.asarray(subjects[_POPULATION_PREFIX + population] == "unknown")


def covariate_columns(subjects: pd.DataFrame, covariates: Sequence[str]) -> pd.DataFrame:
    """Return the covariates' cells as text, which is blank for one that the table lacks."""
    return subjects.reindex(columns=covariate_names(covariates), fill_value="")


def covariate_names(covariates: Sequence[str]) -> list[str]:
    """Return the names in the frame of the covariates' columns."""
    return [_COVARIATE_PREFIX + name for name in covariates]


def covariate_terms(
    subjects: pd.DataFrame, covariates: Sequence[str]
) -> tuple[Flags, dict[str, Floats] | None]:
    """Return who has every covariate, and a model's terms for those, or None if too many.

    A column of numbers is one term, unless it is constant. A column of labels has a term for each
    but the first.
    """
    table = covariate_columns(subjects, covariates)
    is_complete = (table != "").all(axis=1).to_numpy()
    terms = {}
    for name, column in table[is_complete].items():
        numbers = pd.to_numeric(column, errors="coerce")
        labels = sorted(set(column))
        if numbers.notna().all() and len(labels) > 1:
            terms[str(name)] = numbers.to_numpy(float)
        else:
            indicators = labels[1 : _MOST_TERMS + 2]  # enough to show that they are too many
            terms |= {f"{name} {label}": (column == label).to_numpy(float) for label in indicators}
    if len(terms) > _MOST_TERMS:
        return is_complete, None
    return is_complete, terms


def randomized_mask(subjects: pd.DataFrame, day: date) -> Flags:
    """Return whether each subject was randomized by a day."""
    return np.asarray(subjects["randomized_on"].to_numpy("datetime64[D]") <= np.datetime64(day))


def randomized_by(subjects: pd.DataFrame, day: date) -> pd.DataFrame:
    return subjects[randomized_mask(subjects, day)]
