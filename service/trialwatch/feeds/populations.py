"""Who belongs to a population, by the baseline columns of the subjects' records."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Literal

from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.values import label_key
from trialwatch.protocol.hypotheses import PopulationTable
from trialwatch.store.snapshots import Records
from trialwatch.wording import counted, first_few

Membership = Literal["member", "other", "unknown"]

_MOST_VALUES_NAMED = 12


def memberships(records: Records, population: PopulationTable) -> list[Membership]:
    """Return each subject's membership. It is unknown if only a blank keeps the subject out."""
    matching = {}
    for column, values in population.where.items():
        listed = set(map(label_key, values))
        cells = {record[column] for record in records.values() if column in record}
        matching[column] = {cell for cell in cells if label_key(cell) in listed}
    return [_membership(record, matching) for record in records.values()]


def _membership(record: Mapping[str, str], matching: Mapping[str, set[str]]) -> Membership:
    for column, cells in matching.items():
        if column in record and record[column] not in cells:
            return "other"
    return "member" if all(column in record for column in matching) else "unknown"


def warnings(records: Records, layout: FeedLayout) -> Iterator[str]:
    """Yield a warning where blanks or a misspelling may leave subjects out of a population."""
    if not layout.populations:
        return
    randomized = {id_: record for id_, record in records.items() if "randomized_on" in record}
    for name, population in layout.populations.items():
        found = zip(randomized, memberships(randomized, population), strict=True)
        unknown = [id_ for id_, membership in found if membership == "unknown"]
        if unknown:
            blank = [
                column
                for column in population.where
                if any(column not in randomized[id_] for id_ in unknown)
            ]
            yield (
                f"The population {name} leaves out {counted(len(unknown), 'subject')} whose "
                f"{' or '.join(blank)} is blank: {first_few(unknown)}."
            )
        for column, values in population.where.items():
            seen = Counter(record[column] for record in randomized.values() if column in record)
            keys = set(map(label_key, seen))
            unseen = [value for value in values if label_key(value) not in keys]
            if unseen and randomized:
                yield _unseen_values(name, column, unseen, seen, layout)


def _unseen_values(
    name: str, column: str, unseen: list[str], seen: Counter[str], layout: FeedLayout
) -> str:
    warning = f"The population {name} lists {first_few(unseen)} for {column}, which no subject has."
    if not set(map(label_key, layout.reading.empty)).isdisjoint(map(label_key, unseen)):
        return (
            f"{warning} That is read as a blank. If it is a real value, leave it out of empty in "
            "the protocol's [feed] table."
        )
    if not seen:
        return warning
    counts = first_few((f"{cell} ({n:,})" for cell, n in seen.items()), _MOST_VALUES_NAMED)
    return f"{warning} Is it misspelled? The values are {counts}."
