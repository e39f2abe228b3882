"""Records as the table that the statistics take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialstats.results import Flags, Floats
from trialwatch.feeds.columns import ADVERSE_EVENTS, DATES, DEATH_FLAG, DIED_ON, LISTED_DEATH
from trialwatch.store.snapshots import Records

_COVARIATE = "covariate: "
_OF_SAFETY = (ADVERSE_EVENTS, DEATH_FLAG, LISTED_DEATH)
_MOST_TERMS = 50


def to_frame(
    records: Records, strata: Sequence[str] = (), covariates: Sequence[str] = ()
) -> pd.DataFrame:
    """Indexed by subject id, with dates as datetime64 and the strata crossed into `stratum`.

    `event_on` has only confirmed events; the others are in `pending_on` and `refuted_on`.
    `stratified` is false where a stratum is missing, as it is after an amendment adds one.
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
    claimed, status = columns["event_on"], texts("event_status")
    for name, state in (("event_on", ""), ("pending_on", "pending"), ("refuted_on", "refuted")):
        columns[name] = np.where(status == state, claimed, np.datetime64("NaT"))

    # Nobody is followed after death, whatever a blank day last seen would mean.
    died = days(DIED_ON)
    ends = died >= columns["randomized_on"]
    columns["last_seen_on"] = np.where(
        ends, np.fmin(columns["last_seen_on"], died), columns["last_seen_on"]
    )

    columns["outcome"] = np.array([cell or "nan" for cell in texts("outcome")], dtype=float)
    columns["outcome_on"][np.isnan(columns["outcome"])] = np.datetime64(
        "NaT"
    )  # a result is awaited
    columns |= {name: texts(name) for name in ("dropout_reason", *_OF_SAFETY)}
    columns |= {_COVARIATE + name: texts(name) for name in covariates}

    numbers: dict[tuple[str, ...], int] = {}
    crossed = zip(*map(texts, strata), strict=True) if strata else [()] * len(rows)
    stratum = np.array([numbers.setdefault(key, len(numbers)) for key in crossed], dtype=int)
    columns["stratum"], columns["site"] = stratum, texts("site")
    columns["stratum_name"] = np.array([" / ".join(key) for key in numbers], object)[stratum]
    columns["stratified"] = np.array([all(key) for key in numbers], bool)[stratum]
    return pd.DataFrame(columns, index=pd.Index(list(records), dtype=object))


def covariate_columns(subjects: pd.DataFrame, covariates: Sequence[str]) -> pd.DataFrame:
    """Their cells as text, which is blank for one that the table lacks."""
    return subjects.reindex(columns=[_COVARIATE + name for name in covariates], fill_value="")


def covariate_terms(
    subjects: pd.DataFrame, covariates: Sequence[str]
) -> tuple[Flags, dict[str, Floats] | None]:
    """Who has every covariate, and a model's terms for those. None if they are too many.

    A column of numbers is one term, unless it is constant. A column of labels has a term for each
    but the first.
    """
    table = covariate_columns(subjects, covariates)
    whole, terms = (table != "").all(axis=1).to_numpy(), {}
    for name, column in table[whole].items():
        numbers, labels = pd.to_numeric(column, errors="coerce"), sorted(set(column))
        if numbers.notna().all() and len(labels) > 1:
            terms[str(name)] = numbers.to_numpy(float)
        else:
            indicators = labels[1 : _MOST_TERMS + 2]
            terms |= {f"{name} {label}": (column == label).to_numpy(float) for label in indicators}
    return whole, terms if len(terms) <= _MOST_TERMS else None
