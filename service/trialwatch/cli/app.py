"""The list of commands, and the exit status of each kind of failure."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from trialwatch.cli import (
    access,
    admin,
    alerts,
    allocation,
    audit,
    calc,
    decisions,
    end_of_trial,
    feeds,
    forecast,
    init,
    looks,
    monitoring,
    planning,
    registration,
    replay,
    serving,
    validate,
)
from trialwatch.cli.terminal import complain, start_logging
from trialwatch.errors import InputError, describe_failure

app = typer.Typer(
    name="trialwatch",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="New here? Try `trialwatch demo`. Data are kept in TRIALWATCH_HOME (./.trialwatch).",
)


# The panels of `--help`. They appear in the order of their first commands.
_PLAN = "Plan a trial"
_NO_DATABASE = "Without a database"
_WATCH = "Watch a trial"
_GOVERN = "Govern it"
_SERVE = "Serve it"


def _add_commands(panel: str, *commands: Callable[..., None]) -> None:
    """Add commands that are named for their functions."""
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _add_group(name: str, summary: str, panel: str, **commands: Callable[..., None]) -> None:
    """Add a command with subcommands, which are named for their keywords."""
    group = typer.Typer(help=summary, no_args_is_help=True)
    for word, command in commands.items():
        group.command(word.replace("_", "-"))(command)
    app.add_typer(group, name=name, rich_help_panel=panel)


_add_commands(_PLAN, init.init, planning.plan, planning.simulate)
_add_commands(_NO_DATABASE, replay.demo, replay.replay, forecast.forecast, forecast.backtest)
# `calc` reads its own options and --help, since they depend on the method.
app.command(rich_help_panel=_NO_DATABASE, context_settings=calc.SETTINGS, add_help_option=False)(
    calc.calc
)
_add_commands(_WATCH, feeds.ingest, feeds.codes)
_add_commands(_WATCH, monitoring.run, monitoring.status, monitoring.report, forecast.what_if)
_add_commands(_GOVERN, audit.reproduce)
_add_commands(_SERVE, serving.serve, serving.worker, admin.backup, admin.restore)
_add_commands(_GOVERN, validate.validate)
_add_group("key", "The master key.", _SERVE, rotate=admin.rotate_key)
_add_group(
    "trial",
    "Add, amend and list trials; close, export and delete them.",
    _WATCH,
    add=registration.add_trial,
    amend=registration.amend_trial,
    list=monitoring.list_trials,
    close=end_of_trial.close,
    reopen=end_of_trial.reopen,
    export=end_of_trial.export,
    delete=end_of_trial.delete,
)
_add_group("subject", "Erase a subject.", _GOVERN, erase=end_of_trial.erase)
_add_group(
    "feed",
    "Post single records or adverse events, and decide on a held extract.",
    _WATCH,
    records=feeds.post_records,
    adverse_events=feeds.post_adverse_events,
    confirm=feeds.confirm_held,
    discard=feeds.discard_held,
)
_add_group(
    "alerts",
    "List, acknowledge, resend and test alerts.",
    _WATCH,
    list=alerts.list_alerts,
    acknowledge=alerts.acknowledge,
    resend=alerts.resend,
    test=alerts.test,
)
_add_group(
    "look",
    "Approve a look, call one, fix its cutoff, enter its estimate, or have it done again.",
    _GOVERN,
    approve=looks.approve,
    estimate=looks.estimate,
    extra=looks.extra,
    final=looks.final,
    cutoff=looks.cutoff,
    withdraw=looks.withdraw,
    redo=looks.redo,
    supersede=looks.supersede,
)
_add_group(
    "decision",
    "Record, release or withdraw the committee's decision.",
    _GOVERN,
    record=decisions.record,
    release=decisions.release,
    withdraw=decisions.withdraw,
)
_add_group(
    "allocation",
    "Show the allocation, and say when an update took effect.",
    _GOVERN,
    show=allocation.show,
    acknowledge=allocation.acknowledge,
)
_add_group(
    "audit",
    "Read and check the audit trail.",
    _GOVERN,
    verify=audit.verify,
    list=audit.list_entries,
)
_add_group(
    "user",
    "People's accounts.",
    _SERVE,
    add=access.add_user,
    reset=access.reset_user,
    disable=access.disable_user,
    list=access.list_users,
)
_add_group(
    "role",
    "Who may do what in a trial.",
    _SERVE,
    grant=access.grant,
    revoke=access.revoke,
    list=access.list_roles,
)
_add_group(
    "token",
    "Tokens for the API.",
    _SERVE,
    create=access.create_token,
    revoke=access.revoke_token,
    list=access.list_tokens,
)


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
        start_logging()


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
