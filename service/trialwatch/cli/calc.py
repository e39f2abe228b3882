"""The `calc` command. Each calculator's options and help come from its signature."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from trialwatch.cli.parameters import Json, read_file
from trialwatch.cli.terminal import emit
from trialwatch.errors import InputError, describe_failure

SETTINGS = {"allow_extra_args": True, "ignore_unknown_options": True}


def calc(
    context: typer.Context,
    method: Annotated[
        str | None,
        typer.Argument(metavar="[METHOD] [--OPTION VALUE]...", help="Alone, lists the methods."),
    ] = None,
    input_file: Annotated[
        Path | None,
        typer.Option("--input", metavar="FILE", help="The inputs as JSON; - for standard input."),
    ] = None,
    batch: Annotated[
        bool, typer.Option("--batch", help='Answer each JSON line {"method", "inputs"} of stdin.')
    ] = False,
    json: Json = False,
    wants_help: Annotated[
        bool, typer.Option("--help", "-h", help="Show this, or a method's options.")
    ] = False,
) -> None:
    """Run a statistical calculator.

    For example: trialwatch calc boundaries --looks 3 --efficacy spending-obrien-fleming
    """
    if wants_help and method is None:
        print(context.get_help())
        return
    from trialstats import calculators
    from trialwatch.cli import calc_inputs, calc_output

    if batch:
        if method or input_file:
            raise InputError("--batch reads standard input, and takes no method or --input.")
        _answer_lines(sys.stdin.buffer)
    elif method is None:
        calc_output.print_methods(json)
    elif wants_help:
        calc_output.print_usage(method)
    else:
        calculator = calculators.find(method)
        from_file = _inputs_in(input_file) if input_file is not None else {}
        from_options = calc_inputs.from_options(context.args, calculator)
        result = calculator(**(from_file | from_options))
        if json:
            emit(result)
        else:
            calc_output.print_result(result)


def _inputs_in(path: Path) -> dict[str, Any]:
    """The JSON object in a file, or on standard input if the path is `-`."""
    from trialwatch.protocol.text import json_object

    if str(path) == "-":
        return json_object(sys.stdin.buffer.read(), "standard input")
    return json_object(*read_file(path))


def _answer_lines(lines: Iterable[bytes]) -> None:
    """Print one line for each line read. A bad line gets its error, and the rest go on."""
    from trialstats import calculators
    from trialwatch.protocol.text import json_object

    for number, line in enumerate(lines, start=1):
        if not line.strip():
            continue
        try:
            request = json_object(line, f"line {number}")
            method = request.get("method")
            inputs = request.get("inputs", {})
            if not isinstance(method, str) or not isinstance(inputs, dict):
                raise InputError(f'line {number}: needs "method", a name, and "inputs", an object.')
            emit(calculators.calculate(method, inputs), indent=None)
        except BrokenPipeError:
            raise
        except Exception as error:
            emit({"error": describe_failure(error)}, indent=None)
