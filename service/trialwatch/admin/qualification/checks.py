"""A check's outcome, and the comparison that most checks make."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from typing import Any, Literal

from pydantic import computed_field

from trialwatch.views.base import View

Tolerance = float | Mapping[str, float]
Place = tuple[str | int, ...]


class Check(View):
    group: Literal["installation", "reference", "replay", "controls"]
    name: str
    expected: str  # what must hold, or where the expected values come from
    outcome: Literal["passed", "failed", "not checked"]
    detail: str = ""  # why it did not pass
    observed: str = ""
    method: str | None = None  # a reference case's calculator


class Qualification(View):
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


def checked(problem: Callable[[], str | None], **what: Any) -> Check:
    """`problem` says what is wrong. The data are public, so an exception may be quoted."""
    try:
        found = problem()
    except Exception as error:
        found = f"{type(error).__name__}: {error}"
    return Check(**what, outcome="failed" if found else "passed", detail=found or "")


def first_mismatch(actual: object, expected: object, tolerance: Tolerance) -> str | None:
    for place, found, wanted in mismatches(actual, expected, tolerance):
        return (
            f"{'.'.join(map(str, place)) or 'The result'} is {found!r:.200}, not {wanted!r:.200}."
        )
    return None


def mismatches(
    actual: Any, expected: Any, tolerance: Tolerance, place: Place = ()
) -> Iterator[tuple[Place, object, object]]:
    """A result must have every expected key, at any depth, with numbers within the tolerance.

    That is an absolute bound, or bounds by key, of which the innermost holds, or else that of `*`.
    """
    if isinstance(expected, dict) and isinstance(actual, dict):
        for key, value in expected.items():
            yield from mismatches(actual.get(key, "absent"), value, tolerance, (*place, key))
    elif isinstance(expected, list) and isinstance(actual, list) and len(actual) == len(expected):
        for index, (found, wanted) in enumerate(zip(actual, expected, strict=True)):
            yield from mismatches(found, wanted, tolerance, (*place, index))
    elif type(expected) in (int, float) and type(actual) in (int, float):
        if not abs(actual - expected) <= _bound(tolerance, place):
            yield place, actual, expected
    elif actual != expected or type(actual) is not type(expected):
        yield place, actual, expected


def _bound(tolerance: Tolerance, place: Place) -> float:
    if not isinstance(tolerance, Mapping):
        return tolerance
    return next(tolerance[str(key)] for key in (*reversed(place), "*") if key in tolerance)
