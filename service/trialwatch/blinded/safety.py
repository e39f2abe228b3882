"""Who has had which adverse events, and who has died."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

from trialwatch.feeds.adverse_events.event_lists import AdverseEventList
from trialwatch.feeds.adverse_events.stored_events import FATAL, SEVERE, events_in
from trialwatch.feeds.columns import ADVERSE_EVENTS, DEATH_FLAG, LISTED_DEATH
from trialwatch.feeds.frame import randomized_mask
from trialwatch.protocol.safety import SafetyRule
from trialwatch.views.safety import CATEGORIES, DatedPooledCount, PooledCount, PooledSafety

_TERMS_LISTED = 15
_NO_LIST = "no list of adverse events has come. Send one."
_WHY_UNREPORTED = {
    "any": f"adverse events cannot be checked: {_NO_LIST}",
    "serious": f"serious adverse events cannot be checked: {_NO_LIST}",
    "severe": (
        "events of grade 3 or more cannot be checked: grades are not reported. "
        "Send the adverse events with their grades."
    ),
    "deaths": (
        "deaths cannot be checked: deaths are not reported. Send died_on, DTHDT or DTHFL with the "
        "extract, or AESDTH, AEOUT or grades from 1 to 5 with the adverse events."
    ),
}


@dataclass(frozen=True)
class AffectedSubjects:
    """The subjects in each category, and with each of the commonest terms.

    A category that the data cannot give is None. Terms are chosen from all arms together, so that
    the choice says nothing of either.
    """

    categories: dict[str, set[str] | None]
    terms: dict[str, set[str]]
    serious_events: int | None
    as_of: date  # the extract date of the adverse events, if there are any
    deaths_as_of: date  # that of the newest source of deaths

    @classmethod
    def of(cls, subjects: pd.DataFrame, as_of: date, listed: AdverseEventList | None) -> Self:
        """Count the subjects of an extract of `as_of`, who have the events of that list."""
        listed_on = listed.as_of if listed else as_of
        covered = subjects[randomized_mask(subjects, listed_on)]
        members: dict[str, set[str]] = {name: set() for name in CATEGORIES}
        terms = defaultdict(set)
        serious_events = 0
        for label, field in covered[ADVERSE_EVENTS][covered[ADVERSE_EVENTS] != ""].items():
            id_ = str(label)
            members["any"].add(id_)
            for event in events_in(field):
                terms[event.term].add(id_)
                if event.counts_as_serious:
                    members["serious"].add(id_)
                    serious_events += 1
                if event.grade >= SEVERE:
                    members["severe"].add(id_)
                if event.grade == FATAL:
                    members["deaths"].add(id_)

        randomized = subjects[subjects["randomized_on"].notna()]
        died = (randomized[DEATH_FLAG] == "1") | (randomized[LISTED_DEATH] != "")
        members["deaths"].update(randomized.index[died])
        death_dates = [listed.as_of] if listed and listed.has_deaths else []
        if (randomized[DEATH_FLAG] != "").any():
            death_dates.append(as_of)
        reported = {
            "any": bool(listed),
            "serious": bool(listed),
            "severe": bool(listed and listed.has_grades),
            "deaths": bool(death_dates),
        }
        commonest = sorted(terms, key=lambda term: (-len(terms[term]), term))[:_TERMS_LISTED]
        return cls(
            categories={name: members[name] if reported[name] else None for name in CATEGORIES},
            terms={term: terms[term] for term in commonest},
            serious_events=serious_events if listed else None,
            as_of=listed_on,
            deaths_as_of=max(death_dates, default=listed_on),
        )

    def count(self, category: str) -> int | None:
        members = self.categories[category]
        return None if members is None else len(members)

    def own_date(self, category: str) -> date | None:
        """Return a category's extract date, if it is not that of the adverse events."""
        differs = category == "deaths" and self.deaths_as_of != self.as_of
        return self.deaths_as_of if differs else None

    def pooled(self, subjects: pd.DataFrame) -> PooledSafety | None:
        """Return the counts of all arms together, or None if there is nothing to count."""
        if not self.terms and self.categories["deaths"] is None:
            return None

        def category(name: str) -> PooledCount:
            if (day := self.own_date(name)) is None:
                return PooledCount(name=name, subjects=self.count(name))
            size = int(randomized_mask(subjects, day).sum())
            return DatedPooledCount(
                name=name, subjects=self.count(name), as_of=day, randomized=size
            )

        return PooledSafety(
            categories=tuple(map(category, self.categories)),
            terms=tuple(
                PooledCount(name=name, subjects=len(ids)) for name, ids in self.terms.items()
            ),
            as_of=self.as_of,
            randomized=int(randomized_mask(subjects, self.as_of).sum()),
        )

    def unchecked(self, rules: Sequence[SafetyRule]) -> Iterator[str]:
        """Yield a warning for each category that has a rule and no count."""
        for name, members in self.categories.items():
            if members is None and any(rule.on == name for rule in rules):
                yield f"The safety rule on {_WHY_UNREPORTED[name]}"
