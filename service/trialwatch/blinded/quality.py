"""What to follow up: silent subjects, and sites that differ from the rest."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from trialstats.results import Flags, Floats, Integers
from trialwatch.endpoints.kind import EndpointTally
from trialwatch.views.quality import DataQuality, OverdueSubject, QuietSite, UnusualSite

_LISTED = 20
_QUIET_DAYS, _QUIET_CHANCE = 60, 0.01
_FALSE_ALARMS = 0.05  # the chance of any, among all sites, if none really differs


def quality_of(
    randomized: pd.DataFrame, tally: EndpointTally, as_of: date, overdue_days: int
) -> DataQuality:
    silent = (pd.Timestamp(as_of) - randomized["last_seen_on"][tally.on_study]).dt.days
    overdue = silent[silent > overdue_days].sort_values(ascending=False, kind="stable")
    site, names = pd.factorize(randomized["site"], sort=True)
    several = len(names) > 1
    outcomes: dict[Literal["events", "dropouts"], Flags] = {
        "events": tally.failed,
        "dropouts": tally.dropped_out,
    }
    unusual = [
        UnusualSite(site=names[k], what=what, observed=observed, expected=expected)
        for what, flags in outcomes.items()
        for k, observed, expected in (_unusual(site, tally.days, flags) if several else ())
    ]
    quiet = [
        QuietSite(site=names[k], last_news_on=date.fromordinal(day), on_study=on_study)
        for k, day, on_study in (_quiet(randomized, site, tally, as_of) if several else ())
    ]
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


def _unusual(site: Integers, days: Integers, happened: Flags) -> Iterator[tuple[int, int, float]]:
    """Each site's count against that expected from its subjects' times, at the pooled hazard.

    Given the total, a site's count is nearly binomial. The level is Bonferroni's, on two sides.
    """
    if (total := int(happened.sum())) == 0:
        return
    at_risk = np.cumsum(np.bincount(days)[::-1])[::-1]
    hazard: Floats = np.cumsum(np.bincount(days, happened) / at_risk)  # Nelson-Aalen
    observed, expected = np.bincount(site, happened).astype(int), np.bincount(site, hazard[days])
    share = (expected / total).clip(0, 1)
    tail = np.minimum(bdtr(observed, total, share), bdtrc(observed - 1, total, share))
    for k in np.argsort(tail, kind="stable"):
        if 2 * tail[k] * len(tail) < _FALSE_ALARMS:
            yield k, observed[k], round(expected[k], 1)


def _quiet(
    randomized: pd.DataFrame, site: Integers, tally: EndpointTally, as_of: date
) -> Iterator[tuple[int, int, int]]:
    """Sites with subjects on study whose silence is too long, at their earlier rate of news.

    It is counted up to the whole trial's latest news, since a stale extract is no site's doing.
    """
    dated = randomized.select_dtypes("datetime").to_numpy("datetime64[D]")
    days = np.where(np.isnat(dated), 0, dated.astype(np.int64) + date(1970, 1, 1).toordinal())
    news = pd.DataFrame({"site": np.repeat(site, days.shape[1]), "day": days.ravel()})
    news = news[(news["day"] > 0) & (news["day"] <= as_of.toordinal())].drop_duplicates()
    spans = news.groupby("site")["day"].agg(["min", "max", "count"]).to_numpy()
    first, last, count = spans.T
    silence, on_study = (
        np.median(np.sort(last)[len(last) // 2 :]) - last,
        np.bincount(site, tally.on_study),
    )
    chance = (1 + silence.clip(min=0) / (last - first + 1)) ** (1.0 - count)
    for k in np.flatnonzero((silence >= _QUIET_DAYS) & (chance < _QUIET_CHANCE) & (on_study > 0)):
        yield int(k), int(last[k]), int(on_study[k])
