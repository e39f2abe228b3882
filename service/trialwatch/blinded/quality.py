"""Data quality: subjects who have not been seen, and sites that are quiet or unlike the rest."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from trialstats.results import Flags, Floats, Integers
from trialwatch.endpoints.data import EndpointTally
from trialwatch.views.quality import DataQuality, OverdueSubject, QuietSite, UnusualSite

_LISTED = 20
_QUIET_DAYS = 60
_QUIET_CHANCE = 0.01
_FALSE_ALARMS = 0.05  # the chance of any, among all sites, if none really differs


def quality_of(
    randomized: pd.DataFrame, tally: EndpointTally, as_of: date, overdue_days: int
) -> DataQuality:
    days_unseen = (pd.Timestamp(as_of) - randomized["last_seen_on"][tally.on_study]).dt.days
    overdue = days_unseen[days_unseen > overdue_days].sort_values(ascending=False, kind="stable")
    site, names = pd.factorize(randomized["site"], sort=True)
    unusual: list[UnusualSite] = []
    quiet: list[QuietSite] = []
    if len(names) > 1:
        # Only first events are judged, or one subject with many would make a site stand out.
        unusual += _unusual_sites(site, names, tally.days_to_first_event, "events", tally.had_event)
        unusual += _unusual_sites(site, names, tally.days_on_study, "dropouts", tally.dropped_out)
        quiet += _quiet_sites(randomized, site, names, tally.on_study, as_of)
    return DataQuality(
        overdue_days=overdue_days,
        overdue=len(overdue),
        longest_overdue=tuple(
            OverdueSubject(subject_id=str(id_), site=randomized["site"][id_], days=days)
            for id_, days in overdue[:_LISTED].items()
        ),
        quiet_sites=tuple(sorted(quiet, key=lambda each: -each.on_study)[:_LISTED]),
        unusual_sites=tuple(unusual[:_LISTED]),
    )


def _unusual_sites(
    site: Integers,
    names: pd.Index,
    days_on_study: Integers,
    what: Literal["events", "dropouts"],
    happened: Flags,
) -> Iterator[UnusualSite]:
    """Yield the sites whose count is far from that expected at the pooled hazard.

    Given the total, a site's count is nearly binomial. The level is Bonferroni's, on two sides.
    """
    total = int(happened.sum())
    if total == 0:
        return
    at_risk = np.cumsum(np.bincount(days_on_study)[::-1])[::-1]
    nelson_aalen: Floats = np.cumsum(np.bincount(days_on_study, happened) / at_risk)
    observed = np.bincount(site, happened).astype(int)
    expected = np.bincount(site, nelson_aalen[days_on_study])
    share = (expected / total).clip(0, 1)
    tail = np.minimum(bdtr(observed, total, share), bdtrc(observed - 1, total, share))
    for k in np.argsort(tail, kind="stable"):
        if 2 * tail[k] * len(tail) < _FALSE_ALARMS:
            yield UnusualSite(
                site=names[k], what=what, observed=observed[k], expected=round(expected[k], 1)
            )


def _quiet_sites(
    randomized: pd.DataFrame, site: Integers, names: pd.Index, on_study: Flags, as_of: date
) -> Iterator[QuietSite]:
    """Yield the sites with subjects on study whose silence is too long, at their earlier rate.

    It is counted up to the whole trial's latest news, since a stale extract is no site's doing.
    """
    dated = randomized.select_dtypes("datetime").to_numpy("datetime64[D]")
    days = np.where(np.isnat(dated), 0, dated.astype(np.int64) + date(1970, 1, 1).toordinal())
    news = pd.DataFrame({"site": np.repeat(site, days.shape[1]), "day": days.ravel()})
    news = news[(news["day"] > 0) & (news["day"] <= as_of.toordinal())].drop_duplicates()
    first, last, count = news.groupby("site")["day"].agg(["min", "max", "count"]).to_numpy().T
    latest_of_trial = np.median(np.sort(last)[len(last) // 2 :])
    silence = latest_of_trial - last
    subjects = np.bincount(site, on_study)
    chance = (1 + silence.clip(min=0) / (last - first + 1)) ** (1.0 - count)
    for k in np.flatnonzero(
        (silence >= _QUIET_DAYS) & (chance < _QUIET_CHANCE) & (subjects > 0)
    ).tolist():
        yield QuietSite(
            site=names[k], last_news_on=date.fromordinal(int(last[k])), on_study=int(subjects[k])
        )
