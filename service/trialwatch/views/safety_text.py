"""The sentences and tables about adverse events and deaths."""

from collections.abc import Sequence

from trialwatch.views.grids import Grid
from trialwatch.views.phrases import long_date, p_value, percent
from trialwatch.views.safety import CATEGORIES, ByArm, PooledSafety, SafetyByArm


def pooled(found: PooledSafety, randomized: int) -> Grid:
    named = [(CATEGORIES[each.name], each.subjects) for each in found.categories]
    named += [(each.name, each.subjects) for each in found.terms]
    rows = [[name, f"{count:,}", percent(count / randomized)] for name, count in named]
    return Grid(["Subjects with", ">Number", ">Share"], rows)


def named_rows(found: SafetyByArm) -> tuple[ByArm, ...]:
    """The categories, and then the terms by their difference."""
    categories = (
        each.model_copy(update={"name": CATEGORIES[each.name]}) for each in found.categories
    )
    return (*categories, *sorted(found.terms, key=lambda each: -each.difference))


def by_arm(found: SafetyByArm) -> Grid:
    rows = [
        [
            each.name,
            *(
                f"{n:,} ({percent(n / size)})"
                for n, size in zip(each.subjects, found.randomized, strict=True)
            ),
            "{:+.1f} ({:.1f} to {:.1f})".format(
                *(100 * x for x in (each.difference, *each.interval))
            ),
        ]
        for each in named_rows(found)
    ]
    arms = [f">{arm} (of {size:,})" for arm, size in zip(found.arms, found.randomized, strict=True)]
    return Grid(["Subjects with", *arms, "Difference, in points (95% CI)"], rows)


def signal(found: SafetyByArm, row: ByArm) -> str:
    over = f" within periods, and {p_value(row.pooled.p_value)} over them" if row.pooled else ""
    return (
        f"A safety rule is met, as of {long_date(found.as_of)}. {CATEGORIES[row.name]}: "
        f"{row.subjects[1]:,} of {found.randomized[1]:,} on {found.arms[1]}, against "
        f"{row.subjects[0]:,} of {found.randomized[0]:,} on {found.arms[0]}; the one-sided "
        f"p-value, not adjusted for repeated checks, is {p_value(row.p_value)}{over}."
    )


def warnings(arms: Sequence[SafetyByArm]) -> list[str]:
    """Return a sentence for each safety rule that is met."""
    return [
        signal(found, row)
        for found in arms
        for row in found.categories
        if row.name in found.signals
    ]
