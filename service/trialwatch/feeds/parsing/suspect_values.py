"""Warning of values that can be read, but are probably not what was meant."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from itertools import combinations

from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.store.snapshots import Records
from trialwatch.wording import first_few

# Castor has -95 to -99, and others repeat a digit, as in -9, 888, 997 and 9999.
_MISSING_CODE = re.compile(r"-[1789]|-?(?:9+[5-9]|8{2,}|7{2,}|6{2,})(?:\.9+)?")
_MISSING_LEVEL = re.compile(r"-9+[5-9]?|9{2,}")
_ZERO_DAYS = ("1900-01-01", "1904-01-01", "1960-01-01", "1970-01-01")
_ROMAN = re.compile(r"[ivx]+[abc]?")
_MOST_COMPARED = 200  # levels, each of which is compared with every other
_FEW = 10  # values, of which fewer say nothing of the sign that the others can have


def warnings(records: Records, layout: FeedLayout) -> Iterator[str]:
    """Yield a warning for each column that has such values."""

    def tally(name: str) -> Counter[str]:
        return Counter(record[name] for record in records.values() if name in record)

    measured = [each.column("outcome") for each in layout.endpoints if each.recorded_as == "number"]
    for name in (*measured, *layout.covariates):
        yield from _missing_code_warnings(name, _missing_codes(tally(name)))
    for name in layout.strata:
        yield from _missing_code_warnings(name, [*filter(_MISSING_LEVEL.fullmatch, tally(name))])
    baseline = ("site", *layout.strata, *layout.population_columns, *layout.covariates)
    for name in dict.fromkeys(baseline):
        yield from near_level_warnings(name, tally(name), typos=name != "site")
    days = tally("randomized_on").keys() & _ZERO_DAYS
    if days:
        yield f"randomized_on has {first_few(days)}, which programs write for a missing date."
    padded = (id_ for id_ in records if id_.startswith("0") and id_.lstrip("0") in records)
    twins = [f"{id_} and {id_.lstrip('0')}" for id_ in padded]
    if twins:
        ids = first_few(twins)
        yield f"These ids differ only in leading zeros, and count as two subjects: {ids}."


def near_level_warnings(name: str, levels: Iterable[str], *, typos: bool) -> Iterator[str]:
    """Yield a warning if some of a column's levels are probably one."""
    pairs = [f'"{first}" and "{second}"' for first, second in _near_levels(levels, typos=typos)]
    if pairs:
        yield (
            f"{name} has levels that are nearly the same, and count as different ones: "
            f"{first_few(pairs)}. If they are one, spell them alike."
        )


def _missing_code_warnings(name: str, codes: list[str]) -> Iterator[str]:
    if codes:
        yield (
            f"{name} has what look like codes for a missing value, and they are used as real "
            f"values: {first_few(codes)}. If they are codes, list them under empty in the "
            "protocol's [feed] table, and send the file again."
        )


def _missing_codes(counts: Counter[str]) -> list[str]:
    """Return the usual codes that lie far from all the other values, or have another sign."""
    try:
        numbers = {cell: float(cell) for cell in counts}
    except ValueError:
        return [*filter(_MISSING_LEVEL.fullmatch, counts)]
    codes = set(filter(_MISSING_CODE.fullmatch, counts))
    others = [number for cell, number in numbers.items() if cell not in codes]
    if not others:
        return [*filter(_MISSING_LEVEL.fullmatch, codes)]
    low, high = min(others), max(others)
    spread = high - low
    is_positive = low >= 0 and len(others) >= _FEW

    def is_far(code: float) -> bool:
        if code == -1:  # a common real value too
            return is_positive and low > spread / 4
        return not low - spread <= code <= high + spread or (is_positive and code < 0)

    return [code for code in codes if is_far(numbers[code])]


def _near_levels(levels: Iterable[str], *, typos: bool) -> Iterator[tuple[str, str]]:
    """Yield levels that differ only in punctuation or accents or, with `typos`, by a letter."""
    words = {level: _words(level) for level in sorted(levels)}
    alike = defaultdict(list)
    for level, parts in words.items():
        alike["".join(parts)].append(level)
    for first, *rest in alike.values():
        yield from ((first, other) for other in rest)
    if typos and len(alike) <= _MOST_COMPARED:
        for first, second in combinations((group[0] for group in alike.values()), 2):
            if _is_typo(words[first], words[second]):
                yield first, second


def _words(level: str) -> list[str]:
    """Return the words, numbers and signs of a level, without case, accents or punctuation.

    Signs are kept, since ER+ is not ER-, and so is all that stands between digits.
    """
    bare = "".join(c for c in unicodedata.normalize("NFKD", level) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[^\W\d])-(?=\w)|\b0+(?=\d+$)(?<![.,]0)", " ", bare.casefold())
    return re.findall(r"[^\W\d_]+|\d+(?:\W\d+)*|[^\w\s.,;:'\"`?!*]", spaced)


def _is_typo(first: list[str], second: list[str]) -> bool:
    """Return whether two levels differ by one letter of one word."""
    if len(first) != len(second):
        return False
    differing = [pair for pair in zip(first, second, strict=True) if pair[0] != pair[1]]
    if len(differing) != 1:
        return False
    shorter, longer = sorted(differing[0], key=len)
    if not (shorter + longer).isalpha() or len(longer) < 4 or _ROMAN.fullmatch(longer):
        return False
    shared = sum(run.size for run in SequenceMatcher(None, shorter, longer).get_matching_blocks())
    return shared == len(longer) - 1
