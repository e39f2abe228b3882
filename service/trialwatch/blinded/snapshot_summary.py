"""One snapshot, counted. With this stored, a view needs no subject-level data."""

import math
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from trialstats.results import Integers
from trialwatch.blinded.quality import quality_of
from trialwatch.blinded.safety import AffectedSubjects
from trialwatch.designs import Design
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.data import EndpointTally
from trialwatch.feeds.adverse_events.event_lists import AdverseEventList
from trialwatch.feeds.frame import endpoint_column
from trialwatch.views.open import DataCurrency, PooledCounts, RunningTotal, SiteCounts

_SUBJECTS_NAMED = 5


class SnapshotSummary(PooledCounts):
    """One snapshot's pooled counts, with the days of the events that make analyses due.

    These are the open view's counts. It is stored as "survey".
    """

    gaps: tuple[int, ...]  # the days on which information came, each as a step from the last
    gaps_by_name: Mapping[str, tuple[int, ...]] = {}  # the same, for each count of the [[looks]]
    enrollment_completed_on: date | None = None  # by the last of the planned subjects
    unstratified: int  # randomized subjects who lack a stratum
    holding_up: tuple[str, ...] = ()  # the first few whose missing outcome stalls a stage

    @property
    def information_days(self) -> Integers:
        """The day number of each event or outcome, in order."""
        return np.cumsum(self.gaps, dtype=np.int64)


def summarize(
    subjects: pd.DataFrame, design: Design, as_of: date, listed: AdverseEventList | None = None
) -> SnapshotSummary:
    protocol = design.protocol
    endpoint = design.trigger_endpoint
    tally = endpoint.tally(subjects, as_of)
    randomized = subjects.iloc[tally.rows]
    dropouts = int(tally.dropped_out.sum())
    years = int(tally.days_on_study.sum()) / 365.25
    affected = AffectedSubjects.of(randomized, as_of, listed)
    overdue_days = protocol.monitoring.overdue_days
    stratified = randomized[[endpoint_column(each.name, "stratified") for each in design.endpoints]]
    return SnapshotSummary(
        randomized=len(randomized),
        in_run_in=int((subjects["randomized_on"].isna() & subjects["dropout_on"].isna()).sum()),
        events=tally.count,
        pending_events=_pending_events(subjects, endpoint, as_of),
        dropouts=dropouts,
        competing_events=int(tally.had_competing_event.sum()),
        quality=quality_of(randomized, design.open_tally(tally), as_of, overdue_days),
        dropout_per_year=round(abs(math.expm1(-dropouts / years)), 4) if years else None,
        safety=affected.pooled(randomized),
        safety_warnings=tuple(affected.unchecked(protocol.safety)),
        sites=_sites(randomized, tally),
        currency=_currency(randomized, tally, as_of),
        enrollment_history=RunningTotal.of(np.sort(tally.entry_days)),
        blinded_size=design.blinded_size(tally),
        gaps=_gaps(tally),
        gaps_by_name={
            name: _gaps(each.tally(subjects, as_of)) for name, each in design.analysis_sets.items()
        },
        enrollment_completed_on=_completed_on(tally, protocol.plan.subjects),
        holding_up=tuple(endpoint.holding_up(subjects, as_of)[:_SUBJECTS_NAMED]),
        unstratified=int((~stratified.all(axis=1)).sum()),
    )


def _pending_events(subjects: pd.DataFrame, endpoint: Endpoint, as_of: date) -> int:
    if endpoint.table.recurs:
        return int(endpoint.pending(subjects, as_of).sum())
    return int(subjects["pending_on"].count())


def _gaps(tally: EndpointTally) -> tuple[int, ...]:
    return tuple(np.diff(tally.information_days, prepend=0).tolist())


def _completed_on(tally: EndpointTally, planned_subjects: int | None) -> date | None:
    if planned_subjects is None or len(tally.entry_days) < planned_subjects:
        return None
    return date.fromordinal(np.sort(tally.entry_days)[planned_subjects - 1])


def _sites(randomized: pd.DataFrame, tally: EndpointTally) -> tuple[SiteCounts, ...]:
    """Return each site's counts, the largest first. A feed without sites has none."""
    site, names = pd.factorize(randomized["site"], sort=True)
    if not any(names):
        return ()
    last_entry = np.zeros(len(names), dtype=np.int64)
    np.maximum.at(last_entry, site, tally.entry_days)
    subjects = np.bincount(site)
    events = np.bincount(site, tally.counts)
    dropouts = np.bincount(site, tally.dropped_out)
    sites = [
        SiteCounts(
            site=name,
            randomized=subjects[k],
            events=events[k],
            dropouts=dropouts[k],
            last_randomized_on=date.fromordinal(last_entry[k]),
        )
        for k, name in enumerate(names)
    ]
    return tuple(sorted(sites, key=lambda each: -each.randomized))


def _currency(randomized: pd.DataFrame, tally: EndpointTally, as_of: date) -> DataCurrency:
    if randomized.empty:
        return DataCurrency()
    last_seen = randomized["last_seen_on"][tally.on_study]
    days_unseen = (pd.Timestamp(as_of) - last_seen).dt.days.fillna(0).clip(lower=0)
    return DataCurrency(
        last_randomized_on=date.fromordinal(tally.entry_days.max()),
        last_event_on=date.fromordinal(tally.information_days[-1]) if tally.count else None,
        on_study=len(days_unseen),
        median_days_since_seen=round(days_unseen.median()) if last_seen.notna().any() else None,
    )
