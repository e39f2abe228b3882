"""The `init` command."""

import sys
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from trialwatch.cli.output_files import write_file
from trialwatch.cli.parameters import Json, day_option
from trialwatch.cli.terminal import tell, warn
from trialwatch.errors import InputError
from trialwatch.wording import with_article

if TYPE_CHECKING:
    from trialwatch.planning.drafting import DraftHypothesis

_EXAMPLE = "os:hazard_ratio=0.75,control_median_days=365"
_KINDS = "survival, binary, continuous, ordinal or recurrent"
_QUESTIONS = {
    "survival": {
        "hazard_ratio": "The hazard ratio to detect",
        "control_median_days": "The control arm's median time to the event, in days",
    },
    "binary": {
        "control_rate": "The control arm's rate, from 0 to 1",
        "treatment_rate": "The experimental arm's rate to detect",
    },
    "continuous": {
        "difference": "The difference in means to detect, experimental less control",
        "sd": "The standard deviation",
    },
    "ordinal": {
        "odds_ratio": "The odds ratio of a higher level to detect",
        "control_probabilities": "Each level's share of the controls, lowest first, as 0.2/0.5/0.3",
    },
    "recurrent": {
        "rate_ratio": "The ratio of event rates to detect",
        "control_events_per_year": "A control subject's events a year",
        "dispersion": "The dispersion k, where a count's variance is mu + k mu^2",
    },
}


def _assumed(kind: str, name: str) -> Any:
    meaning = f"{_QUESTIONS[kind][name]}."
    return typer.Option(
        metavar="X", help=meaning, rich_help_panel=f"For {with_article(kind)} endpoint"
    )


def init(
    context: typer.Context,
    out: Annotated[Path, typer.Argument(metavar="[FILE]", help="To write.")] = Path(
        "protocol.toml"
    ),
    id_: Annotated[str, typer.Option("--id", metavar="ID", help="A short name.")] = "trial",
    arms: Annotated[
        str, typer.Option(metavar="A,B", help="Their names, the control first.")
    ] = "control,experimental",
    endpoint: Annotated[
        Literal["survival", "binary", "continuous", "ordinal", "recurrent"] | None,
        typer.Option(metavar="KIND", help=f"{_KINDS}."),
    ] = None,
    hazard_ratio: Annotated[float | None, _assumed("survival", "hazard_ratio")] = None,
    control_median_days: Annotated[
        float | None, _assumed("survival", "control_median_days")
    ] = None,
    control_rate: Annotated[float | None, _assumed("binary", "control_rate")] = None,
    treatment_rate: Annotated[float | None, _assumed("binary", "treatment_rate")] = None,
    difference: Annotated[float | None, _assumed("continuous", "difference")] = None,
    sd: Annotated[float | None, _assumed("continuous", "sd")] = None,
    rate_ratio: Annotated[float | None, _assumed("recurrent", "rate_ratio")] = None,
    control_events_per_year: Annotated[
        float | None, _assumed("recurrent", "control_events_per_year")
    ] = None,
    dispersion: Annotated[float | None, _assumed("recurrent", "dispersion")] = None,
    odds_ratio: Annotated[float | None, _assumed("ordinal", "odds_ratio")] = None,
    control_probabilities: Annotated[
        str | None, _assumed("ordinal", "control_probabilities")
    ] = None,
    hypothesis: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME:KEY=X,...",
            help=f"One of several, in the order of testing, such as {_EXAMPLE}.",
        ),
    ] = None,
    looks: Annotated[int, typer.Option(metavar="N", help="With the final one.")] = 3,
    interim_on: Annotated[
        list[str] | None,
        typer.Option(metavar="DATE", help="An interim analysis by date. Give it once for each."),
    ] = None,
    power: Annotated[float, typer.Option(metavar="P", help="At that effect.")] = 0.9,
    alpha: Annotated[float, typer.Option(metavar="P", help="One-sided.")] = 0.025,
    subjects: Annotated[
        int | None, typer.Option(metavar="N", help="To randomize.", show_default="those needed")
    ] = None,
    enrollment_days: Annotated[int, typer.Option(metavar="DAYS", help="To enroll them.")] = 730,
    follow_up_days: Annotated[
        int, typer.Option(metavar="DAYS", help="After the last subject; or to an outcome.")
    ] = 365,
    dropout_per_year: Annotated[float, typer.Option(metavar="P", help="A share.")] = 0.05,
    starts_on: Annotated[
        date | None, day_option("The first subject's day; by default, today.")
    ] = None,
    json: Json = False,
) -> None:
    """Write a commented protocol, sized for its power. It asks for what the options leave out."""
    from trialwatch.designs import read_protocol
    from trialwatch.planning.drafting import DraftAnswers, draft
    from trialwatch.planning.sizing import plan_of
    from trialwatch.protocol.text import validated
    from trialwatch.reports.plan import plan_sentences

    if out.exists():
        raise InputError(f"{out}: already exists. Name another file.")
    assumed: dict[str, object] = {
        "hazard_ratio": hazard_ratio,
        "control_median_days": control_median_days,
        "control_rate": control_rate,
        "treatment_rate": treatment_rate,
        "difference": difference,
        "sd": sd,
        "rate_ratio": rate_ratio,
        "control_events_per_year": control_events_per_year,
        "dispersion": dispersion,
        "odds_ratio": odds_ratio,
    }
    if control_probabilities is not None:
        try:
            assumed["control_probabilities"] = _shares(control_probabilities)
        except ValueError:
            raise InputError("--control-probabilities: needs numbers, as 0.2/0.5/0.3.") from None
    if not hypothesis:
        hypotheses = [_completed(None, endpoint, assumed)]
    elif endpoint or any(value is not None for value in assumed.values()):
        raise InputError(f"With --hypothesis, each has its own assumptions, as in {_EXAMPLE}.")
    else:
        hypotheses = _named_hypotheses(hypothesis, len(arms.split(",")))
    source = context.get_parameter_source("looks")
    if interim_on and source and source.name == "COMMANDLINE":
        raise InputError("--looks cannot go with --interim-on, whose dates are the interim looks.")
    dates = sorted(set(interim_on or ()))
    if dates:
        looks = len(dates) + 1
    enrollment = {
        "subjects": subjects,
        "enrollment_days": enrollment_days,
        "dropout_per_year": dropout_per_year,
    }
    answers = {
        "id": id_,
        "arms": [arm.strip() for arm in arms.split(",")],
        "looks": looks,
        "interim_on": dates,
        "power": power,
        "alpha": alpha,
        "follow_up_days": follow_up_days,
        "starts_on": starts_on or date.today(),  # noqa: DTZ011
        "plan": enrollment,
    }
    content = draft(validated(DraftAnswers, answers), hypotheses).encode()
    view = plan_of(read_protocol(content, str(out)))
    write_file(out, content, private=False)
    warn(view.warnings)
    tell({"path": out, "plan": view}, f"Wrote {out}. {' '.join(plan_sentences(view))}", json)


def _named_hypotheses(options: list[str], arms: int) -> list["DraftHypothesis"]:
    """Return the hypotheses of options such as "os:hazard_ratio=0.75,control_median_days=365"."""
    if arms > 2:
        raise InputError(
            "--hypothesis drafts a trial of two arms. For more, add the arms to the file, and "
            "give each hypothesis its arm."
        )
    hypotheses: list[DraftHypothesis] = []
    for option in options:
        name, _, stated = (part.strip() for part in option.partition(":"))
        if any(each.name == name for each in hypotheses):
            raise InputError(f"--hypothesis: {name} is given twice.")
        assumed = dict(_assumption(name, pair) for pair in stated.split(",") if pair)
        try:
            hypotheses.append(_completed(name, None, assumed))
        except InputError as error:
            raise InputError(f"--hypothesis {name}: {error}") from None
    return hypotheses


def _assumption(name: str, pair: str) -> tuple[str, object]:
    key, _, value = pair.partition("=")
    key = key.strip().replace("-", "_")
    known = [key for questions in _QUESTIONS.values() for key in questions]
    if key not in known:
        raise InputError(f"--hypothesis {name}: {key} is not one of {', '.join(known)}.")
    try:
        return key, _reader_of(key)(value)
    except ValueError:
        raise InputError(f"--hypothesis {name}: {key} needs a number, as in {_EXAMPLE}.") from None


def _reader_of(key: str) -> Callable[[str], object]:
    return _shares if key == "control_probabilities" else float


def _shares(text: str) -> list[float]:
    return [float(share) for share in text.replace(",", "/").split("/")]


def _completed(
    name: str | None, kind: str | None, assumed: Mapping[str, object]
) -> "DraftHypothesis":
    """Return a hypothesis, after asking for whatever its options leave out."""
    from trialwatch.planning.drafting import DraftHypothesis
    from trialwatch.protocol.text import validated

    effects = {key: value for key, value in assumed.items() if value is not None}
    kind = kind or _kind_of_endpoint(name, effects)
    for key, question in _QUESTIONS.get(kind, {}).items():
        if key not in effects:
            effects[key] = _asked(name, key, question, _reader_of(key))
    return validated(DraftHypothesis, {"name": name, "endpoint": kind, "plan": effects})


def _kind_of_endpoint(name: str | None, effects: Mapping[str, object]) -> str:
    """Return the kind that the assumptions given belong to, or else ask for it."""
    for kind, questions in _QUESTIONS.items():
        if any(key in effects for key in questions):
            return kind
    return str(_asked(name, "endpoint", f"The endpoint: {_KINDS}", str))


def _asked(name: str | None, key: str, question: str, read: Callable[[str], object]) -> Any:
    print(f"{question}{f' ({name})' if name else ''}: ", end="", file=sys.stderr, flush=True)
    try:
        return read(sys.stdin.readline().split()[0])
    except (IndexError, ValueError):
        print(file=sys.stderr)
        option = f"its assumptions, as in {_EXAMPLE}" if name else f"--{key.replace('_', '-')}"
        raise InputError(f"No answer was understood. Give {option}.") from None
