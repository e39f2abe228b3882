"""Reference cases: a result must have every expected key, with numbers within the tolerance."""

import json
from pathlib import Path

CASES = [
    case
    for file in sorted((Path(__file__).parents[1] / "reference").glob("*.json"))
    for case in json.loads(file.read_text())["cases"]
]


def mismatches(actual, expected, tolerance, path=()):
    if isinstance(expected, dict) and isinstance(actual, dict):
        for key, value in expected.items():
            yield from mismatches(actual.get(key, "absent"), value, tolerance, (*path, key))
    elif isinstance(expected, list) and isinstance(actual, list) and len(actual) == len(expected):
        for place, pair in enumerate(zip(actual, expected, strict=True)):
            yield from mismatches(*pair, tolerance, (*path, place))
    elif type(expected) in (int, float) and type(actual) in (int, float):
        if not abs(actual - expected) <= _bound(tolerance, path):
            yield path, actual, expected
    elif actual != expected or type(actual) is not type(expected):
        yield path, actual, expected


def _bound(tolerance, path):
    if not isinstance(tolerance, dict):
        return tolerance
    return next(tolerance[key] for key in (*reversed(path), "*") if key in tolerance)
