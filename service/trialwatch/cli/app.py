"""The list of commands, and the exit status of each kind of failure."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from trialwatch.cli import (
    admin,
    alerts,
    allocation,
    calc,
    closing,
    drafting,
    evidence,
    forecast,
    governance,
    inputs,
    monitoring,
    people,
    planning,
    replay,
    serving,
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


def _group(name: str, summary: str, panel: str, **commands: Callable[..., None]) -> None:
    group = typer.Typer(help=summary, no_args_is_help=True)
    for word, command in commands.items():
        group.command(word.replace("_", "-"))(command)
    app.add_typer(group, name=name, rich_help_panel=panel)


_ALONE, _WATCH, _GOVERN, _SERVE = "Without a database", "Watch a trial", "Govern it", "Serve it"
for _first in (drafting.init, planning.plan, planning.simulate):
    app.command(rich_help_panel="Plan a trial")(_first)
for _command in (replay.demo, replay.replay, forecast.forecast, forecast.backtest):
    app.command(rich_help_panel=_ALONE)(_command)
app.command(rich_help_panel=_ALONE, context_settings=calc.SETTINGS, add_help_option=False)(
    calc.calc
)
for _step in (inputs.ingest, inputs.codes, monitoring.run, monitoring.status, monitoring.report):
    app.command(rich_help_panel=_WATCH)(_step)
app.command(rich_help_panel=_WATCH)(forecast.what_if)
app.command(rich_help_panel=_GOVERN)(evidence.reproduce)
app.command(rich_help_panel=_SERVE)(serving.serve)
app.command(rich_help_panel=_SERVE)(serving.worker)
app.command(rich_help_panel=_SERVE)(admin.backup)
app.command(rich_help_panel=_SERVE)(admin.restore)
app.command(rich_help_panel=_GOVERN)(evidence.validate)
_group("key", "The master key.", _SERVE, rotate=admin.rotate_key)
_group(
    "trial",
    "Add, amend and list trials; close, export and delete them.",
    _WATCH,
    add=inputs.add_trial,
    amend=inputs.amend_trial,
    list=monitoring.list_trials,
    close=closing.close,
    reopen=closing.reopen,
    export=closing.export,
    delete=closing.delete,
)
_group("subject", "Erase a subject.", _GOVERN, erase=closing.erase)
_group(
    "feed",
    "Post single records or adverse events, and decide on a held extract.",
    _WATCH,
    records=inputs.post_records,
    adverse_events=inputs.post_adverse_events,
    confirm=inputs.confirm_held,
    discard=inputs.discard_held,
)
_group(
    "alerts",
    "List, acknowledge, resend and test alerts.",
    _WATCH,
    list=alerts.list_alerts,
    acknowledge=alerts.acknowledge,
    resend=alerts.resend,
    test=alerts.test,
)
_group(
    "look",
    "Approve a look, call one, declare one final, or have one done again.",
    _GOVERN,
    approve=governance.approve,
    extra=governance.extra,
    final=governance.final,
    withdraw=governance.withdraw_declaration,
    redo=governance.redo,
    supersede=governance.supersede,
)
_group(
    "decision",
    "Record, release or withdraw the committee's decision.",
    _GOVERN,
    record=governance.record,
    release=governance.release,
    withdraw=governance.withdraw_decision,
)
_group(
    "allocation",
    "Show the allocation, and say when an update took effect.",
    _GOVERN,
    show=allocation.show,
    acknowledge=allocation.acknowledge,
)
_group(
    "audit", "Read and check the audit trail.", _GOVERN, verify=evidence.verify, list=evidence.trail
)
_group(
    "user",
    "People's accounts.",
    _SERVE,
    add=people.add_user,
    reset=people.reset_user,
    disable=people.disable_user,
    list=people.list_users,
)
_group(
    "role",
    "Who may do what in a trial.",
    _SERVE,
    grant=people.grant,
    revoke=people.revoke,
    list=people.list_roles,
)
_group(
    "token",
    "Tokens for the API.",
    _SERVE,
    create=people.create_token,
    revoke=people.revoke_token,
    list=people.list_tokens,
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
