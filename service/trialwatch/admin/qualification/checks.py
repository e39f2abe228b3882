"""A check's outcome, and the comparison that most checks make."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from typing import Any, Literal

from pydantic import computed_field

from trialwatch.views.base import View

Tolerance = float | Mapping[str, float]
KeyPath = tuple[str | int, ...]  # the keys and indexes that lead to a value in a result
CheckGroup = Literal["installation", "reference", "replay", "controls"]


class Check(View):
    """One qualification check: what was expected, what was observed, and whether it passed."""

    group: CheckGroup
    name: str
    expected: str  # what must hold, or where the expected values come from
    outcome: Literal["passed", "failed", "not checked"]
    detail: str = ""  # why it did not pass
    observed: str = ""
    method: str | None = None  # a reference case's calculator


class Qualification(View):
    """One run of the qualification: the software and machine checked, and every check's outcome."""

    software: str
    code_sha256: str
    ran_at: datetime
    machine: dict[str, str]
    libraries: dict[str, str]
    checks: tuple[Check, ...]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def passed(self) -> bool:
        return all(check.outcome != "failed" for check in self.checks)


def run_check(
    find_problem: Callable[[], str | None],
    *,
    group: CheckGroup,
    name: str,
    expected: str,
    observed: str = "",
    method: str | None = None,
) -> Check:
    """A check that passes unless `find_problem` raises, or returns what is wrong.

    The data are public, so an exception may be quoted.
    """
    try:
        problem = find_problem()
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
    return Check(
        group=group,
        name=name,
        expected=expected,
        outcome="failed" if problem else "passed",
        detail=problem or "",
        observed=observed,
        method=method,
    )


def first_mismatch(actual: object, expected: object, tolerance: Tolerance) -> str | None:
    """A sentence on the first value that is not as expected, if there is one."""
    mismatch = next(mismatches(actual, expected, tolerance), None)
    if mismatch is None:
        return None
    path, found, wanted = mismatch
    name = ".".join(map(str, path)) or "The result"
    return f"{name} is {found!r:.200}, not {wanted!r:.200}."


def mismatches(
    actual: Any, expected: Any, tolerance: Tolerance, path: KeyPath = ()
) -> Iterator[tuple[KeyPath, object, object]]:
    """Yield the path, the actual and the expected value wherever a result is not as expected.

    It must have every expected key, at any depth, with numbers within the tolerance. That is an
    absolute bound, or bounds by key, of which the innermost holds, or else that of `*`.
    """
    if isinstance(expected, dict) and isinstance(actual, dict):
        for key, value in expected.items():
            yield from mismatches(actual.get(key, "absent"), value, tolerance, (*path, key))
    elif isinstance(expected, list) and isinstance(actual, list) and len(actual) == len(expected):
        for index, (found, wanted) in enumerate(zip(actual, expected, strict=True)):
            yield from mismatches(found, wanted, tolerance, (*path, index))
    elif type(expected) in (int, float) and type(actual) in (int, float):
        if not abs(actual - expected) <= _tolerance_at(tolerance, path):
            yield path, actual, expected
    elif actual != expected or type(actual) is not type(expected):
        yield path, actual, expected


def _tolerance_at(tolerance: Tolerance, path: KeyPath) -> float:
    if not isinstance(tolerance, Mapping):
        return tolerance
    return next(tolerance[str(key)] for key in (*reversed(path), "*") if key in tolerance)
