"""Two-by-two tables, from the lists of counts that a calculator is given."""

from collections.abc import Mapping, Sequence

import numpy as np

from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.sequential.schedule import require_length


def one_group(*groups: Mapping[str, Sequence[float] | None]) -> Floats:
    """The lists of the one group of arguments that was given, as rows of equal length."""
    given = [group for group in groups if any(column is not None for column in group.values())]
    if len(given) != 1:
        choices = "; or ".join(", ".join(group) for group in groups)
        raise InputError(f"{next(iter(groups[0]))}: give exactly one of these sets: {choices}.")
    leader, length = next((name, len(column)) for name, column in given[0].items() if column)
    for name, column in given[0].items():
        if column is None:
            raise InputError(f"{name}: is required with {leader}.")
        require_length(name, column, length, f"as {leader} has")
    return np.array(list(given[0].values()), dtype=float)


def check_tables(tables: Floats, counted: str) -> None:
    """Refuse a count that is above its number of subjects.

    The rows are the treatment arm's count and subjects, and then the control's. `counted` is the
    word for the count in the arguments' names.
    """
    for arm, (counts, subjects) in (("treatment", tables[:2]), ("control", tables[2:])):
        if (counts > subjects).any():
            k = np.argmax(counts > subjects)
            raise InputError(
                f"{arm}_{counted}, item {k + 1}: {counts[k]:.0f} is more than the "
                f"{subjects[k]:.0f} subjects."
            )
