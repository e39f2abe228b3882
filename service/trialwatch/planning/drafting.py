"""A first protocol, sized from a few answers."""

import functools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from importlib.resources import files
from typing import Annotated, Any, Literal

from jinja2 import Environment, StrictUndefined, Template
from pydantic import BaseModel, Field

from trialstats.arguments import STRICT, Count, Probability
from trialwatch.designs import design_of, read_protocol
from trialwatch.endpoints.accrual import PlannedAccrual
from trialwatch.errors import InputError
from trialwatch.planning.sizing import subjects_needed
from trialwatch.protocol import Protocol
from trialwatch.protocol.dates import Day
from trialwatch.protocol.hypotheses import Name
from trialwatch.protocol.plan import EffectAssumptions, PlanTable

_SPARE = 1.645  # standard deviations, so that dropouts leave enough outcomes 19 times in 20


class DraftHypothesis(BaseModel):
    """An endpoint with the effect to detect. The only one of a protocol has no name."""

    model_config = STRICT

    name: Name | None = None
    endpoint: Literal["survival", "binary", "continuous", "ordinal", "recurrent"]
    plan: EffectAssumptions


class DraftAnswers(BaseModel):
    """What `trialwatch init` is told."""

    model_config = STRICT

    id: str
    arms: tuple[str, ...]
    looks: Annotated[Count, Field(le=10)]
    interim_on: tuple[Day, ...] = ()  # in order. With these, only the last look goes by a count
    power: Annotated[Probability, Field(ge=0.5, le=0.999)]
    alpha: Probability
    follow_up_days: Annotated[Count, Field(le=36_500)]
    starts_on: Day
    plan: PlanTable  # without the effects


@dataclass(frozen=True)
class _Sized:
    """A hypothesis with its count at the final analysis."""

    name: str | None
    kind: str
    effects: dict[str, Any]
    count: int

    @property
    def higher_is_better(self) -> bool:
        effects = self.effects
        if self.kind == "recurrent":
            return bool(effects["rate_ratio"] > 1)
        if "odds_ratio" in effects:
            return bool(effects["odds_ratio"] >= 1)
        gain_in_rate = effects.get("treatment_rate", 0) - effects.get("control_rate", 0)
        gain = effects.get("difference", gain_in_rate)
        return bool(effects.get("hazard_ratio", 0) < 1 and gain >= 0)


def draft(answers: DraftAnswers, hypotheses: Sequence[DraftHypothesis]) -> str:
    """Return a protocol file. Each planned effect is taken to be the direction of benefit.

    Several hypotheses are tested in a fixed sequence, so each is sized at the whole alpha. The
    analyses wait for the one whose count comes last, and the others have what has come by then.
    """
    span = math.ceil(answers.plan.enrollment_days or 0) + answers.follow_up_days
    dates = {"starts_on": answers.starts_on, "ends_on": answers.starts_on + timedelta(span)}
    answers = _with_plan(answers, dates)
    needs = [_sized(answers, each) for each in hypotheses]
    answers = _with_plan(answers, {"subjects": max(_subjects_for(answers, each) for each in needs)})
    timekeeper = max(needs, key=lambda each: _final_day(answers, each) or math.inf)
    _check_dates(answers, timekeeper)
    looks = [timekeeper.count] if answers.interim_on else _even_looks(timekeeper, answers.looks)
    if timekeeper.name is None:
        return _filled(_with_plan(answers, timekeeper.effects), timekeeper, looks)
    final_day = _final_day(answers, timekeeper) or span
    planned = [
        replace(each, count=max(each.count, math.floor(_accrual(answers, each).count(final_day))))
        for each in needs
    ]
    return _filled(answers, timekeeper, looks, planned)


def _sized(answers: DraftAnswers, hypothesis: DraftHypothesis) -> _Sized:
    """Return a hypothesis with the count that it needs, were it the only one."""
    effects = hypothesis.plan.stated_effects()
    sketch = _Sized(hypothesis.name, hypothesis.endpoint, effects, 100 * answers.looks)
    sized = _resized(answers, sketch, _even_looks(sketch, answers.looks))
    if not answers.interim_on:
        return sized
    # Dates do not fall at even counts, so size it again with the counts that they bring.
    enrolled = _with_plan(answers, {"subjects": _subjects_for(answers, sized)})
    interim = {count for count in _counts_on_dates(enrolled, sized) if 0 < count < sized.count}
    return _resized(answers, sized, [*sorted(interim), sized.count])


def _resized(answers: DraftAnswers, hypothesis: _Sized, looks: Sequence[int]) -> _Sized:
    unenrolled = _with_plan(answers, {"subjects": None})
    count = design_of(_alone(unenrolled, hypothesis, looks)).count_needed(answers.power)
    if count is None or count > 10**8:
        whose = f" on {hypothesis.name}" if hypothesis.name else ""
        raise InputError(f"No size has that power: the planned effect{whose} is too near to none.")
    return replace(hypothesis, count=max(count, 2 * answers.looks))


def _subjects_for(answers: DraftAnswers, hypothesis: _Sized) -> int:
    if answers.plan.subjects:
        return answers.plan.subjects
    count = hypothesis.count
    needed = subjects_needed(_alone(answers, hypothesis, [count]), count) or count
    if hypothesis.kind not in ("survival", "recurrent"):
        variance_of_dropouts = (needed - count) * needed / count
        needed += math.ceil(_SPARE * math.sqrt(variance_of_dropouts))
    return needed


def _check_dates(answers: DraftAnswers, timekeeper: _Sized) -> None:
    counts = _counts_on_dates(answers, timekeeper)
    for day, count in zip(answers.interim_on, counts, strict=True):
        if count == 0:
            raise InputError(f"--interim-on: the plan expects nothing to analyze by {day}.")
        if count >= timekeeper.count:
            raise InputError(f"--interim-on: the plan expects the final analysis before {day}.")


def _counts_on_dates(answers: DraftAnswers, hypothesis: _Sized) -> list[int]:
    days = [max((day - answers.starts_on).days, 0) for day in answers.interim_on]
    return [round(_accrual(answers, hypothesis).count(day)) for day in days]


def _final_day(answers: DraftAnswers, hypothesis: _Sized) -> float | None:
    return _accrual(answers, hypothesis).day_of(hypothesis.count)


def _accrual(answers: DraftAnswers, hypothesis: _Sized) -> PlannedAccrual:
    accrual = design_of(_alone(answers, hypothesis, [1])).trigger_endpoint.planned_accrual()
    assert accrual  # a draft has every assumption
    return accrual


def _even_looks(hypothesis: _Sized, looks: int) -> list[int]:
    return [math.ceil(hypothesis.count * k / looks) for k in range(1, looks + 1)]


def _with_plan(answers: DraftAnswers, keys: Mapping[str, object]) -> DraftAnswers:
    return answers.model_copy(update={"plan": answers.plan.model_copy(update=keys)})


def _alone(answers: DraftAnswers, hypothesis: _Sized, looks: Sequence[int]) -> Protocol:
    """Return the protocol of a trial with just this endpoint, and looks at these counts."""
    by_counts = _with_plan(answers, hypothesis.effects).model_copy(update={"interim_on": ()})
    text = _filled(by_counts, hypothesis, looks)
    return read_protocol(text.encode(errors="replace"), "The draft")


def _filled(
    answers: DraftAnswers,
    timekeeper: _Sized,
    looks: Sequence[int],
    hypotheses: Sequence[_Sized] = (),
) -> str:
    """Return the file. `looks` are counts of the `timekeeper`."""
    return _template().render(
        answers=answers,
        plan=answers.plan,
        timekeeper=timekeeper,
        looks=looks,
        hypotheses=hypotheses,
    )


@functools.cache
def _template() -> Template:
    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["toml"] = _toml
    return environment.from_string((files(__package__) / "protocol.toml.jinja").read_text())


def _toml(value: object, comment: str = "", key: str = "") -> str:
    """Return a line of the file."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
    return f"{f'{key} = {text}':<35} # {comment}" if comment else f"{key} = {text}"
