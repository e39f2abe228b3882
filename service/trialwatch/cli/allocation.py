"""The `allocation` commands: show the ratios, and record when an update took effect."""

from datetime import date
from typing import Annotated

import typer

from trialwatch.cli.parameters import Json, Trial, day_option, open_installation
from trialwatch.cli.terminal import tell


def show(trial: Trial, json: Json = False) -> None:
    """Show the latest allocation. It is unblinded, and this is audited."""
    from trialwatch.operations import allocation
    from trialwatch.reports.sections.closed.allocation import order_sentence

    with open_installation() as installation:
        order = allocation.current(installation, trial)
    tell(order, order_sentence(order), json)


def acknowledge(
    trial: Trial,
    update: Annotated[int, typer.Argument(metavar="UPDATE", help="The update's number.")],
    on: Annotated[date | None, day_option("Its first day; by default, today.")] = None,
    json: Json = False,
) -> None:
    """Record the day from which the randomization system follows an update."""
    from trialwatch.operations import allocation

    with open_installation() as installation:
        adopted = allocation.acknowledge(installation, trial, update, on)
    tell(adopted, f"Update {update} is in effect from {adopted.effective_on}.", json)
