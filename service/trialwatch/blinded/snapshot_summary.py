"""One snapshot, counted. With this stored, a view needs no subject-level data."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from trialstats.results import Integers
from trialwatch.blinded.quality import quality_of
from trialwatch.blinded.resizing import blinded_size
from trialwatch.blinded.safety import AffectedSubjects
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.enrollment_order import holding_up
from trialwatch.endpoints.kind import EndpointTally
from trialwatch.feeds.adverse_lists import AdverseList
from trialwatch.protocol import Protocol
from trialwatch.views.open import DataCurrency, PooledCounts, RunningTotal, SiteCounts


class SnapshotSummary(PooledCounts):
    gaps: tuple[int, ...]  # the days on which information came, each as a step from the last
    unstratified: int  # randomized subjects who lack a stratum
    holding_up: tuple[str, ...] = ()  # the first few whose missing outcome stalls a stage

    @property
    def information_days(self) -> Integers:
        return np.cumsum(self.gaps, dtype=np.int64)


def summarize(
    subjects: pd.DataFrame, protocol: Protocol, as_of: date, listed: AdverseList | None = None
) -> SnapshotSummary:
    tally = endpoint_of(protocol).tally(subjects, as_of)
    randomized, dropouts = subjects.iloc[tally.rows], int(tally.dropped_out.sum())
    years = int(tally.days.sum()) / 365.25
    affected = AffectedSubjects.of(randomized, as_of, listed)
    return SnapshotSummary(
        randomized=len(randomized),
        in_run_in=int((subjects["randomized_on"].isna() & subjects["dropout_on"].isna()).sum()),
        events=len(tally.information_days),
        pending_events=int(subjects["pending_on"].count()),
        dropouts=dropouts,
        quality=quality_of(
            randomized, _for_all_to_see(tally, protocol), as_of, protocol.monitoring.overdue_days
        ),
        dropout_per_year=round(abs(math.expm1(-dropouts / years)), 4) if years else None,
        safety=affected.pooled(randomized),
        safety_warnings=tuple(affected.unchecked(protocol.safety)),
        sites=_sites(randomized, tally),
        currency=_currency(randomized, tally, as_of),
        enrollment_history=RunningTotal.of(np.sort(tally.entry_days)),
        blinded_size=blinded_size(protocol, tally),
        gaps=tuple(np.diff(tally.information_days, prepend=0).tolist()),
        holding_up=tuple(_holding_up(subjects, protocol, as_of)[:5]),
        unstratified=int((~randomized["stratified"]).sum()),
    )


def _holding_up(subjects: pd.DataFrame, protocol: Protocol, as_of: date) -> list[str]:
    counts_in_order = protocol.design.in_order and len(subjects)
    return holding_up(subjects, as_of, protocol.monitoring.stale_days) if counts_in_order else []


def _for_all_to_see(tally: EndpointTally, protocol: Protocol) -> EndpointTally:
    """With one arm, or doses that rise in turn, the pooled outcomes are themselves the result."""
    if protocol.is_sequential or protocol.open_label:
        return tally
    return replace(tally, failed=np.zeros_like(tally.failed))


def _sites(randomized: pd.DataFrame, tally: EndpointTally) -> tuple[SiteCounts, ...]:
    """The largest first. A feed without sites has none."""
    site, names = pd.factorize(randomized["site"], sort=True)
    if not any(names):
        return ()
    last = np.zeros(len(names), dtype=np.int64)
    np.maximum.at(last, site, tally.entry_days)
    counts = [np.bincount(site, each) for each in (None, tally.counted, tally.dropped_out)]
    sites = [
        SiteCounts(
            site=name, randomized=n, events=e, dropouts=d, last_randomized_on=date.fromordinal(day)
        )
        for name, day, n, e, d in zip(names, last, *counts, strict=True)
    ]
    return tuple(sorted(sites, key=lambda each: -each.randomized))


def _currency(randomized: pd.DataFrame, tally: EndpointTally, as_of: date) -> DataCurrency:
    if randomized.empty:
        return DataCurrency()
    last_seen = randomized["last_seen_on"][tally.on_study]
    silent = (pd.Timestamp(as_of) - last_seen).dt.days.fillna(0).clip(lower=0)
    days = tally.information_days
    return DataCurrency(
        last_randomized_on=date.fromordinal(tally.entry_days.max()),
        last_event_on=date.fromordinal(days[-1]) if len(days) else None,
        on_study=len(silent),
        median_days_since_seen=round(silent.median()) if last_seen.notna().any() else None,
    )
