"""The commands for a trial that has not begun: `plan` and `simulate`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.files import picture_format, write
from trialwatch.cli.parameters import Json, ProtocolFile, read
from trialwatch.cli.terminal import emit, progress, say, show, tell, warn
from trialwatch.errors import InputError

if TYPE_CHECKING:
    from trialwatch.protocol import Protocol

_TRUTH = "The truth, if not the plan"
_EACH = "Give it once, or once for each experimental arm."


def _effect(meaning: str) -> object:
    return typer.Option(metavar="X", help=f"{meaning} {_EACH}", rich_help_panel=_TRUTH)


def plan(
    protocol: ProtocolFile,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .png, .svg or .pdf.", show_default="ID-plan.png"),
    ] = None,
    json: Json = False,
) -> None:
    """Print and plot a design: its bounds, power and size, and the date of each look."""
    from trialwatch.planning.sizing import plan_of
    from trialwatch.protocol import read_protocol
    from trialwatch.reports.plan import looks_table, plan_sentences

    view = plan_of(read_protocol(*read(protocol)))
    unwanted = json or (view.method.by_rule and not view.path)
    if picture := plot or (None if unwanted else Path(f"{view.trial}-plan.png")):
        from trialwatch.reports.plan import plan as plan_chart

        write(picture, plan_chart.image(picture_format(picture), view), private=False)
    warn(view.warnings)
    if json:
        emit(view)
        return
    say(view.title or view.trial, "bold")
    say(" ".join(plan_sentences(view)))
    say()
    show(looks_table(view))
    say()
    if not view.method.by_rule:
        say(view.method.design, "dim")
    if picture:
        say(f"Plot: {picture}")


def simulate(
    protocol: ProtocolFile,
    trials: Annotated[int, typer.Option(min=1, max=10**8, metavar="N", help="How many.")] = 10_000,
    hazard_ratio: Annotated[list[float] | None, _effect("For survival.")] = None,
    difference: Annotated[list[float] | None, _effect("In rates or means.")] = None,
    rate: Annotated[
        list[float] | None,
        typer.Option(
            metavar="P",
            help="For an early-phase design, once for each arm.",
            rich_help_panel=_TRUTH,
        ),
    ] = None,
    null: Annotated[
        bool, typer.Option("--null", help="No effect, or the margin's.", rich_help_panel=_TRUTH)
    ] = False,
    trend: Annotated[
        float,
        typer.Option(
            metavar="X",
            help="Drift from the first subject to the last, in the log hazard, rate or mean.",
            rich_help_panel=_TRUTH,
        ),
    ] = 0,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of the random draws.")] = 0,
    workers: Annotated[
        int, typer.Option(min=1, max=256, metavar="N", help="Processes. The result is the same.")
    ] = 1,
    rehearsal: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Instead, write one trial as feed.csv and codes.csv."),
    ] = None,
    json: Json = False,
) -> None:
    """Find a protocol's power, type I error, stopping, bias and size by simulation."""
    from trialwatch.early_phase import rule_of
    from trialwatch.endpoints import endpoint_of
    from trialwatch.planning import simulating
    from trialwatch.planning.early_simulation import rates_of
    from trialwatch.protocol import read_protocol
    from trialwatch.reports import simulation

    rules = read_protocol(*read(protocol))
    given = {"--hazard-ratio": hazard_ratio, "--difference": difference, "--rate": rate}
    rule, survival = rule_of(rules), rules.endpoint.kind == "survival"
    option = "--rate" if rule else "--hazard-ratio" if survival else "--difference"
    effects = given.pop(option) or []
    if any(given.values()):
        raise InputError(f"The truth of this protocol is given by {option}.")
    if null and effects:
        raise InputError("--null is an effect of its own. Give that or another, not both.")
    if rule:
        if trend or rehearsal:
            raise InputError("--trend and --rehearsal are not for an early-phase design.")
        view = simulating.simulate_rule(rule, trials, seed, rates_of(rules, effects, null=null))
    else:
        effects = [round(endpoint_of(rules).estimate_of(0), 12) + 0.0] if null else effects
        if rehearsal:
            _write_rehearsal(rules, rehearsal, seed, effects, trend, json)
            return
        track = partial(progress, description="Simulating")
        view = simulating.simulate(rules, trials, seed, effects, trend, workers, track)
    if json:
        emit(view)
        return
    say(simulation.headline(view), "bold")
    for table in simulation.tables(view):
        if table.rows:
            say()
            show(table)
    say()
    say(
        "In brackets are Monte Carlo standard errors. Every bound and all advice are obeyed.", "dim"
    )


def _write_rehearsal(
    protocol: "Protocol", folder: Path, seed: int, effects: list[float], trend: float, json: bool
) -> None:
    from trialwatch.installation import wall_clock
    from trialwatch.planning.simulated_files import simulated_files

    feed, codes = folder / "feed.csv", folder / "codes.csv"
    if folder.is_file() or feed.exists() or codes.exists():
        raise InputError(f"{folder}: must be a folder with no feed.csv or codes.csv to overwrite.")
    made = simulated_files(protocol, protocol.today(wall_clock()), seed, effects, trend)
    write(feed, made.feed, private=False)
    write(codes, made.codes, private=False)
    facts = {"subjects": made.subjects, "starts_on": made.starts_on, "ends_on": made.ends_on}
    words = (
        f"Wrote {made.subjects:,} simulated subjects, from {made.starts_on} to {made.ends_on}. "
        f"Replay them with:\n  trialwatch replay PROTOCOL {feed} --codes {codes}"
    )
    tell(facts | {"feed": feed, "codes": codes}, words, json)
