"""A first protocol, sized from a few answers."""

import json
import math
from datetime import date, timedelta
from importlib.resources import files
from typing import Annotated, Literal

from jinja2 import Environment, StrictUndefined
from pydantic import BaseModel, Field

from trialstats.arguments import STRICT, Count, Probability
from trialwatch.designs import design_of, read_protocol
from trialwatch.errors import InputError
from trialwatch.planning.sizing import subjects_needed
from trialwatch.protocol import Protocol
from trialwatch.protocol.dates import Day
from trialwatch.protocol.plan import PlanTable

_SPARE = 1.645  # standard deviations, so that dropouts leave enough outcomes 19 times in 20


class DraftAnswers(BaseModel):
    """What `trialwatch init` is told."""

    model_config = STRICT

    id: str
    arms: tuple[str, ...]
    endpoint: Literal["survival", "binary", "continuous"]
    looks: Annotated[Count, Field(le=10)]
    power: Annotated[Probability, Field(ge=0.5, le=0.999)]
    alpha: Probability
    follow_up_days: Annotated[Count, Field(le=36_500)]
    starts_on: Day
    plan: PlanTable


def draft(answers: DraftAnswers) -> str:
    """Return a protocol file. The planned effect is taken to be the direction of benefit."""
    plan = answers.plan.model_copy(update={"starts_on": answers.starts_on})
    span = timedelta(math.ceil(plan.enrollment_days or 0) + answers.follow_up_days)
    plan = plan.model_copy(update={"ends_on": answers.starts_on + span})
    sketch = _read(_filled(answers, plan, 100 * answers.looks))
    design = design_of(sketch)
    count = design.count_needed(answers.power)
    if count is None or count > 10**8:
        raise InputError("No size has that power: the planned effect is too near to none.")
    count = max(count, 2 * answers.looks)
    if plan.subjects is None:
        needed = subjects_needed(sketch, count) or count
        if design.trigger_endpoint.unit == "outcome":
            variance_of_dropouts = (needed - count) * needed / count
            needed += math.ceil(_SPARE * math.sqrt(variance_of_dropouts))
        plan = plan.model_copy(update={"subjects": needed})
    return _filled(answers, plan, count)


def _read(text: str) -> Protocol:
    return read_protocol(text.encode(errors="replace"), "The draft")


def _filled(answers: DraftAnswers, plan: PlanTable, count: int) -> str:
    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["toml"] = _toml
    template = environment.from_string((files(__package__) / "protocol.toml.jinja").read_text())
    gain = plan.difference or (plan.treatment_rate or 0) - (plan.control_rate or 0)
    return template.render(
        answers=answers,
        plan=plan,
        higher_is_better=(plan.hazard_ratio or 0) < 1 and gain >= 0,
        looks=[math.ceil(count * k / answers.looks) for k in range(1, answers.looks + 1)],
    )


def _toml(value: object, comment: str = "", key: str = "") -> str:
    """Return a line of the file."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
    return f"{f'{key} = {text}':<35} # {comment}" if comment else f"{key} = {text}"
