"""Calculators in the terminal: the list of them, their help and their results."""

import inspect
import json
from typing import get_args

from trialstats import calculators
from trialstats.arguments import arguments_of
from trialstats.results import Result, shown
from trialstats.sequential.families import PARAMETER, Family
from trialwatch.cli.calc_inputs import takes_a_list
from trialwatch.cli.terminal import emit, say, show
from trialwatch.reports.tables import Table, numeric


def print_methods(as_json: bool) -> None:
    if as_json:
        emit(calculators.catalog())
        return
    show(Table(["Method", "What it gives"], [[*each.values()] for each in calculators.catalog()]))
    say()
    say("For a method's options: trialwatch calc METHOD --help", "dim")


def print_usage(method: str) -> None:
    calculator = calculators.find(method)
    schema = arguments_of(calculator).model_json_schema()
    say(f"Usage: trialwatch calc {method} [--OPTION VALUE]... [--input FILE] [--json]", "bold")
    for paragraph in (inspect.getdoc(calculator) or "").split("\n\n"):
        say()
        say(" ".join(paragraph.split()))
    say()
    show(options(method))
    if "Boundary" in schema.get("$defs", {}):
        families = [
            f"{name},{PARAMETER[name]}=..." if name in PARAMETER else name
            for name in get_args(Family)
        ]
        say()
        say(f"Families: {'  '.join(families)}")


def options(method: str) -> Table:
    """The table of a method's options, as its help and the docs show it."""
    schema = arguments_of(calculators.find(method)).model_json_schema()
    rows = []
    for name, option in schema["properties"].items():
        flag = f"--{name.replace('_', '-')}"
        if takes_a_list(option):
            flag += " A,B,..."
        default = json.dumps(option["default"]) if "default" in option else "required"
        rows.append([flag, default, option.get("description", "")])
    return Table(["Option", "Default", "Meaning"], rows)


def print_result(answer: Result) -> None:
    """Print the lists side by side, a row for each look or arm, and then the single values."""
    columns = {
        name: value
        for name, value in answer
        if _is_a_column(value) and name not in answer.listed_apart
    }
    if columns:
        rows = [
            [shown(column[k]) if k < len(column) else "-" for column in columns.values()]
            for k in range(max(map(len, columns.values())))
        ]
        show(Table([numeric(name) for name in columns], rows))
        say()
    others = {name: value for name, value in answer if name not in columns}
    width = max(map(len, others), default=0)
    fields = type(answer).model_fields
    for name, value in others.items():
        if isinstance(value, tuple) and name not in answer.listed_apart:
            for number, each in enumerate(value, start=1):
                say(f"{name}, item {number}{shown(each)}")
        elif value is not None:
            say(f"{name:<{width}}  {shown(value)}")
        elif name in ("z", "p_value") and fields[name].is_required():
            say(f"{name:<{width}}  not estimable")


def _is_a_column(value: object) -> bool:
    return isinstance(value, tuple) and not any(isinstance(each, Result) for each in value)
