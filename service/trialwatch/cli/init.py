"""The `init` command."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from trialwatch.cli.output_files import write_file
from trialwatch.cli.parameters import Json, day_option
from trialwatch.cli.terminal import tell, warn
from trialwatch.errors import InputError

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
}


def _assumed(kind: str, name: str) -> Any:
    meaning = f"{_QUESTIONS[kind][name]}."
    return typer.Option(metavar="X", help=meaning, rich_help_panel=f"For a {kind} endpoint")


def init(
    out: Annotated[Path, typer.Argument(metavar="[FILE]", help="To write.")] = Path(
        "protocol.toml"
    ),
    id_: Annotated[str, typer.Option("--id", metavar="ID", help="A short name.")] = "trial",
    arms: Annotated[
        str, typer.Option(metavar="A,B", help="Their names, the control first.")
    ] = "control,experimental",
    endpoint: Annotated[
        Literal["survival", "binary", "continuous"] | None,
        typer.Option(metavar="KIND", help="survival, binary or continuous."),
    ] = None,
    hazard_ratio: Annotated[float | None, _assumed("survival", "hazard_ratio")] = None,
    control_median_days: Annotated[
        float | None, _assumed("survival", "control_median_days")
    ] = None,
    control_rate: Annotated[float | None, _assumed("binary", "control_rate")] = None,
    treatment_rate: Annotated[float | None, _assumed("binary", "treatment_rate")] = None,
    difference: Annotated[float | None, _assumed("continuous", "difference")] = None,
    sd: Annotated[float | None, _assumed("continuous", "sd")] = None,
    looks: Annotated[int, typer.Option(metavar="N", help="With the final one.")] = 3,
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
    assumed = {
        "hazard_ratio": hazard_ratio,
        "control_median_days": control_median_days,
        "control_rate": control_rate,
        "treatment_rate": treatment_rate,
        "difference": difference,
        "sd": sd,
    }
    kind = endpoint or _kind_of_endpoint(assumed)
    for name, question in _QUESTIONS.get(kind, {}).items():
        if assumed[name] is None:
            assumed[name] = _asked(name, question, float)
    enrollment = {
        "subjects": subjects,
        "enrollment_days": enrollment_days,
        "dropout_per_year": dropout_per_year,
    }
    answers = {
        "id": id_,
        "arms": [arm.strip() for arm in arms.split(",")],
        "endpoint": kind,
        "looks": looks,
        "power": power,
        "alpha": alpha,
        "follow_up_days": follow_up_days,
        "starts_on": starts_on or date.today(),  # noqa: DTZ011
        "plan": assumed | enrollment,
    }
    content = draft(validated(DraftAnswers, answers)).encode()
    view = plan_of(read_protocol(content, str(out)))
    write_file(out, content, private=False)
    warn(view.warnings)
    tell({"path": out, "plan": view}, f"Wrote {out}. {' '.join(plan_sentences(view))}", json)


def _kind_of_endpoint(assumed: dict[str, float | None]) -> str:
    """Return the kind that the assumptions given belong to, or else ask for it."""
    for kind, questions in _QUESTIONS.items():
        if any(assumed[name] is not None for name in questions):
            return kind
    return str(_asked("endpoint", "The endpoint: survival, binary or continuous", str))


def _asked(name: str, question: str, kind: type) -> Any:
    print(f"{question}: ", end="", file=sys.stderr, flush=True)
    try:
        return kind(sys.stdin.readline().split()[0])
    except (IndexError, ValueError):
        print(file=sys.stderr)
        raise InputError(f"No answer was understood. Give --{name.replace('_', '-')}.") from None
