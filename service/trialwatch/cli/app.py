"""The list of commands, and the exit status of each kind of failure."""

import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from trialwatch.cli import calc, forecast, inputs, monitoring, rehearsal
from trialwatch.cli.terminal import complain
from trialwatch.errors import InputError, describe_failure

app = typer.Typer(
    name="trialwatch",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="New here? Try `trialwatch demo`. Data are kept in TRIALWATCH_HOME (./.trialwatch).",
)

trial = typer.Typer(help="Add and list trials.", no_args_is_help=True)
trial.command("add")(inputs.add_trial)
trial.command("list")(monitoring.list_trials)
audit = typer.Typer(help="Check the audit trail.", no_args_is_help=True)
audit.command("verify")(monitoring.verify_audit)

_WATCH, _ALONE = "Watch a trial", "Without a database"
app.add_typer(trial, name="trial", rich_help_panel=_WATCH)
app.add_typer(audit, name="audit", rich_help_panel=_WATCH)
app.command(rich_help_panel=_ALONE)(rehearsal.demo)
app.command(rich_help_panel=_ALONE)(rehearsal.replay)
app.command(rich_help_panel=_ALONE)(forecast.forecast)
app.command(rich_help_panel=_ALONE, context_settings=calc.SETTINGS, add_help_option=False)(
    calc.calc
)
app.command(rich_help_panel=_WATCH)(inputs.ingest)
app.command(rich_help_panel=_WATCH)(inputs.codes)
app.command(rich_help_panel=_WATCH)(monitoring.run)
app.command(rich_help_panel=_WATCH)(monitoring.status)
app.command(rich_help_panel=_WATCH)(monitoring.report)


def _print_version(wanted: bool) -> None:
    if wanted:
        from trialwatch.version import VERSION

        print(f"trialwatch {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log each step.")] = False,
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Watch running clinical trials: forecast each look, run it when due, alert the committee."""
    if verbose:
        logging.basicConfig(format="%(asctime)s %(message)s")
        logging.getLogger("trialwatch").setLevel(logging.INFO)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 2 for bad input or usage, and 1 otherwise."""
    # The matrices here are small: further threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a title's letters
    try:
        app(arguments, prog_name="trialwatch")
    except Exception as error:
        complain(describe_failure(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
