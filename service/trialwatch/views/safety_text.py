"""The sentences and tables about adverse events and deaths."""

from collections.abc import Sequence
from datetime import date

from trialwatch.views.grids import Grid
from trialwatch.views.safety import (
    CATEGORIES,
    DatedPooledCount,
    NotReported,
    PooledSafety,
    RiskComparison,
    SafetyByArm,
)
from trialwatch.wording import long_date, p_value, percent

NOT_REPORTED = "not reported"


def title(subject: str, as_of: date | None) -> str:
    """Return the heading of a table, with the date that its denominators are of."""
    if as_of is None:
        return subject
    return f"{_dated(subject, as_of)}, for the subjects randomized by then"


def pooled(found: PooledSafety, randomized: int) -> Grid:
    """Return the table of all arms together. `randomized` serves if `found` lacks its own."""
    usual = randomized if found.randomized is None else found.randomized
    named = [(CATEGORIES[row.name], row) for row in found.categories]
    named += [(row.name, row) for row in found.terms]
    rows = []
    for name, row in named:
        if row.subjects is None:
            rows.append([name, NOT_REPORTED, "-"])
        elif isinstance(row, DatedPooledCount):
            count = f"{row.subjects:,} of {row.randomized:,}"
            rows.append([_dated(name, row.as_of), count, _share(row.subjects, row.randomized)])
        else:
            rows.append([name, f"{row.subjects:,}", _share(row.subjects, usual)])
    return Grid(["Subjects with", f">Number (of {usual:,})", ">Share"], rows)


def named_rows(found: SafetyByArm) -> tuple[RiskComparison, ...]:
    """Return the categories that have a count, and then the terms by their difference."""
    categories = (
        row.model_copy(update={"name": _dated(CATEGORIES[row.name], row.as_of)})
        for row in found.reported
    )
    return (*categories, *_terms(found))


def by_arm(found: SafetyByArm) -> Grid:
    rows = []
    for row in found.categories:
        if isinstance(row, NotReported):
            rows.append([CATEGORIES[row.name], NOT_REPORTED, NOT_REPORTED, "-"])
        else:
            rows.append([_dated(CATEGORIES[row.name], row.as_of), *_cells(row, found)])
    rows += [[row.name, *_cells(row, found)] for row in _terms(found)]
    arms = [f">{arm} (of {size:,})" for arm, size in zip(found.arms, found.randomized, strict=True)]
    return Grid(["Subjects with", *arms, "Difference, in points (95% CI)"], rows)


def signal(found: SafetyByArm, row: RiskComparison) -> str:
    over = f" within periods, and {p_value(row.pooled.p_value)} over them" if row.pooled else ""
    sizes = row.randomized or found.randomized
    return (
        f"A safety rule is met, as of {long_date(row.as_of or found.as_of)}. "
        f"{CATEGORIES[row.name]}: {row.subjects[1]:,} of {sizes[1]:,} on {found.arms[1]}, against "
        f"{row.subjects[0]:,} of {sizes[0]:,} on {found.arms[0]}; the one-sided "
        f"p-value, not adjusted for repeated checks, is {p_value(row.p_value)}{over}."
    )


def warnings(arms: Sequence[SafetyByArm]) -> list[str]:
    """Return a sentence for each safety rule that is met."""
    return [
        signal(found, row) for found in arms for row in found.reported if row.name in found.signals
    ]


def _share(count: int, size: int) -> str:
    return percent(count / size) if size else "-"


def _terms(found: SafetyByArm) -> list[RiskComparison]:
    return sorted(found.terms, key=lambda row: -row.difference)


def _dated(name: str, as_of: date | None) -> str:
    return f"{name}, as of {long_date(as_of)}" if as_of else name


def _cells(row: RiskComparison, found: SafetyByArm) -> list[str]:
    cells = []
    for count, size in zip(row.subjects, row.randomized or found.randomized, strict=True):
        of_its_own = f" of {size:,}" if row.randomized else ""
        cells.append(f"{count:,}{of_its_own} ({percent(count / size)})")
    low, high = row.interval
    return [*cells, f"{100 * row.difference:+.1f} ({100 * low:.1f} to {100 * high:.1f})"]
