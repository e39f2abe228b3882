"""The demo trial, replayed week by week and held against R."""

import json
from collections.abc import Iterator
from typing import Any

from trialwatch.admin.qualification.checks import Check, checked, first_mismatch
from trialwatch.admin.qualification.reference import answers
from trialwatch.planning import demo
from trialwatch.planning.replay import replay
from trialwatch.views.replay import ReplayResult

_TOLERANCE = 1e-5
_LEAST_HELD = 0.8


def check_replay() -> Iterator[Check]:
    played: list[ReplayResult] = []
    yield checked(
        lambda: played.append(replay(demo.trial())),
        group="replay",
        name="Replay",
        expected="It runs from the first subject to the final look.",
    )
    for past in played:
        known = json.loads((answers() / "data/cgd/looks.json").read_bytes())
        looks = dict(enumerate(known["looks"], start=1))
        for number, look in looks.items():
            yield _look(past, number, look, known["computed_with"])
        yield _alerts(past, list(looks), [n for n, look in looks.items() if look["crossed"]])
        yield _forecasts(past)


def _look(past: ReplayResult, number: int, known: dict[str, Any], source: str) -> Check:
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
    for look in past.closed.done[number - 1 : number]:
        (arm,) = look.comparisons
        values = (str(look.cutoff), look.events, arm.z, look.efficacy_z, look.cumulative_alpha)
        found = dict(zip(expected, (*values, arm.estimate, arm.crossed or "none"), strict=True))
    return _compared(f"Look {number}", found, expected, f"From {source}, to {_TOLERANCE:.5f}: ")


def _alerts(past: ReplayResult, looks: list[int], crossed: list[int]) -> Check:
    def told(kind: str, *, closed: bool) -> list[object]:
        alerts = (each for each in past.alerts if (each.notice.type, each.closed) == (kind, closed))
        return [each.notice.data["look"] for each in alerts]

    expected = {"looks, to all": looks, "crossings, to the closed": crossed, "to the open": []}
    found = (
        told("look.completed", closed=False),
        told("boundary.crossed", closed=True),
        told("boundary.crossed", closed=False),
    )
    return _compared("Alerts", dict(zip(expected, found, strict=True)), expected, "Told: ")


def _forecasts(past: ReplayResult) -> Check:
    held = [each.held for each in past.forecasts if each.held is not None]
    return checked(
        lambda: None if held and sum(held) >= _LEAST_HELD * len(held) else "Too few did.",
        group="replay",
        name="Forecasts",
        expected=f"At least {_LEAST_HELD:.0%} of the weekly 90% intervals hold the true date.",
        observed=f"{sum(held)} of {len(held)}.",
    )


def _compared(name: str, found: dict[str, Any], expected: dict[str, Any], lead: str) -> Check:
    return checked(
        lambda: first_mismatch(found, expected, _TOLERANCE),
        group="replay",
        name=name,
        expected=lead + _in_words(expected),
        observed=_in_words(found),
    )


def _in_words(values: dict[str, Any]) -> str:
    shown = {name: f"{v:.6f}" if isinstance(v, float) else v for name, v in values.items()}
    return "; ".join(f"{name} {value}" for name, value in shown.items()) + "."
