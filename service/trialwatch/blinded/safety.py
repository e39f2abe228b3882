"""Who has had which adverse events."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import pandas as pd

from trialwatch.feeds.adverse import events_in
from trialwatch.feeds.columns import ADVERSE_EVENTS
from trialwatch.views.safety import CATEGORIES, Pooled, PooledSafety

_TERMS = 15


@dataclass(frozen=True)
class Affected:
    """The subjects in each category, and with each of the commonest terms.

    Terms are chosen from all arms together, so that the choice says nothing of either.
    """

    categories: dict[str, set[str]]
    terms: dict[str, set[str]]

    @classmethod
    def of(cls, subjects: pd.DataFrame) -> Self | None:
        categories: dict[str, set[str]] = {name: set() for name in CATEGORIES}
        terms = defaultdict(set)
        for id_, field in subjects[ADVERSE_EVENTS][subjects[ADVERSE_EVENTS] != ""].items():
            for event in events_in(field):
                terms[event.term].add(str(id_))
                dead = event.grade == 5
                among = (True, event.serious or dead, event.grade >= 3, dead)
                for members, belongs in zip(categories.values(), among, strict=True):
                    if belongs:
                        members.add(str(id_))
        commonest = sorted(terms, key=lambda term: (-len(terms[term]), term))[:_TERMS]
        return cls(categories, {term: terms[term] for term in commonest}) if terms else None

    def pooled(self) -> PooledSafety:
        categories, terms = (
            tuple(Pooled(name=name, subjects=len(members)) for name, members in each.items())
            for each in (self.categories, self.terms)
        )
        return PooledSafety(categories=categories, terms=terms)
