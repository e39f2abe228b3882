"""The qualification check that replays the demo trial week by week and compares it with R."""

import json
from collections.abc import Iterator
from typing import Any

from trialwatch.admin.qualification.checks import Check, first_mismatch, run_check
from trialwatch.admin.qualification.reference import answers_folder
from trialwatch.planning import demo
from trialwatch.planning.replay import replay
from trialwatch.views.replay import ReplayResult

_TOLERANCE = 1e-5
_LEAST_COVERAGE = 0.8


def check_replay() -> Iterator[Check]:
    """Check that the replay runs, and if it does, its looks, alerts and forecasts."""
    result: ReplayResult | None = None

    def run_replay() -> None:
        nonlocal result
        result = replay(demo.trial())

    yield run_check(
        run_replay,
        group="replay",
        name="Replay",
        expected="It runs from the first subject to the final look.",
    )
    if result is None:
        return
    known = json.loads((answers_folder() / "data/cgd/looks.json").read_bytes())
    looks = dict(enumerate(known["looks"], start=1))
    for number, look in looks.items():
        yield _check_look(result, number, look, known["computed_with"])
    crossed = [number for number, look in looks.items() if look["crossed"]]
    yield _check_alerts(result, list(looks), crossed)
    yield _check_forecasts(result)


def _check_look(result: ReplayResult, number: int, known: dict[str, Any], source: str) -> Check:
    expected = {
        "cutoff": known["cutoff"],
        "events": known["events"],
        "z": known["logrank_z"],
        "bound": known["efficacy_bound_z"],
        "alpha": known["cumulative_alpha"],
        "hazard ratio": known["hazard_ratio"],
        "crossed": "efficacy" if known["crossed"] else "none",
    }
    found: dict[str, object] = {}
    if number <= len(result.closed.done):
        look = result.closed.done[number - 1]
        (arm,) = look.comparisons
        found = {
            "cutoff": str(look.cutoff),
            "events": look.events,
            "z": arm.z,
            "bound": look.efficacy_z,
            "alpha": look.cumulative_alpha,
            "hazard ratio": arm.estimate,
            "crossed": arm.crossed or "none",
        }
    return _check_values(f"Look {number}", found, expected, f"From {source}, to {_TOLERANCE:.5f}: ")


def _check_alerts(result: ReplayResult, looks: list[int], crossed: list[int]) -> Check:
    def looks_told(kind: str, *, closed: bool) -> list[object]:
        return [
            alert.notice.data["look"]
            for alert in result.alerts
            if alert.notice.type == kind and alert.closed == closed
        ]

    expected = {"looks, to all": looks, "crossings, to the closed": crossed, "to the open": []}
    found = {
        "looks, to all": looks_told("look.completed", closed=False),
        "crossings, to the closed": looks_told("boundary.crossed", closed=True),
        "to the open": looks_told("boundary.crossed", closed=False),
    }
    return _check_values("Alerts", found, expected, "Told: ")


def _check_forecasts(result: ReplayResult) -> Check:
    covered = [each.held for each in result.forecasts if each.held is not None]
    enough = bool(covered) and sum(covered) >= _LEAST_COVERAGE * len(covered)
    return run_check(
        lambda: None if enough else "Too few did.",
        group="replay",
        name="Forecasts",
        expected=f"At least {_LEAST_COVERAGE:.0%} of the weekly 90% intervals hold the true date.",
        observed=f"{sum(covered)} of {len(covered)}.",
    )


def _check_values(name: str, found: dict[str, Any], expected: dict[str, Any], lead: str) -> Check:
    return run_check(
        lambda: first_mismatch(found, expected, _TOLERANCE),
        group="replay",
        name=name,
        expected=lead + _in_words(expected),
        observed=_in_words(found),
    )


def _in_words(values: dict[str, Any]) -> str:
    shown = {
        name: f"{value:.6f}" if isinstance(value, float) else value
        for name, value in values.items()
    }
    return "; ".join(f"{name} {value}" for name, value in shown.items()) + "."
