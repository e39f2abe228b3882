"""The commands for a trial that has not begun: `plan` and `simulate`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.output_files import picture_format, write_file
from trialwatch.cli.parameters import Json, ProtocolFile, read_file
from trialwatch.cli.terminal import emit, progress, say, show, tell, warn
from trialwatch.errors import InputError

if TYPE_CHECKING:
    from trialwatch.designs import Design
    from trialwatch.designs.simulation import SimulationRequest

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
    from trialwatch.cli import plan_output
    from trialwatch.designs import read_protocol
    from trialwatch.planning.sizing import plan_of
    from trialwatch.reports.plan import plan as one_endpoint_plan
    from trialwatch.reports.plan_by_triggers import hypotheses_plan

    view = plan_of(read_protocol(*read_file(protocol)))
    picture = plot
    has_chart = bool(view.path) or not view.method.by_rule
    if plot is None and has_chart and not json:
        picture = Path(f"{view.trial}-plan.png")
    if picture:
        plan_chart = hypotheses_plan if view.hypotheses else one_endpoint_plan
        write_file(picture, plan_chart.image(picture_format(picture), view), private=False)
    warn(view.warnings)
    if json:
        emit(view)
        return
    plan_output.present(view)
    if picture:
        say(f"Plot: {picture}")


def simulate(
    protocol: ProtocolFile,
    trials: Annotated[int, typer.Option(min=1, max=10**8, metavar="N", help="How many.")] = 10_000,
    hazard_ratio: Annotated[list[float] | None, _effect("For any survival test.")] = None,
    difference: Annotated[list[float] | None, _effect("In rates or means.")] = None,
    ratio: Annotated[list[float] | None, _effect("Of risks, odds or rates of events.")] = None,
    rate: Annotated[
        list[float] | None,
        typer.Option(
            metavar="P",
            help="For an early-phase design, once for each arm.",
            rich_help_panel=_TRUTH,
        ),
    ] = None,
    effect: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=X",
            help="One hypothesis's true hazard ratio, difference or ratio. Give it once for each.",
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
    from trialwatch.designs import design_of, read_protocol
    from trialwatch.designs.simulation import SimulationRequest
    from trialwatch.reports import simulation

    design = design_of(read_protocol(*read_file(protocol)))
    truth = _truth(
        design,
        {
            "--hazard-ratio": hazard_ratio,
            "--difference": difference,
            "--ratio": ratio,
            "--rate": rate,
        },
    )
    if effect and not design.protocol.hypotheses:
        raise InputError(
            f"--effect is for a protocol with [hypotheses]. Use {design.simulation_option}."
        )
    if null and truth:
        raise InputError("--null is an effect of its own. Give that or another, not both.")
    request = SimulationRequest(
        trials=trials,
        seed=seed,
        truth=truth,
        null=null,
        trend=trend,
        workers=workers,
        show_progress=partial(progress, description="Simulating"),
        effects=_effects_by_name(effect or []),
    )
    if rehearsal:
        _write_rehearsal(design, request, rehearsal, json)
        return
    view = design.simulate(request)
    if json:
        emit(view)
        return
    say(simulation.headline(view), "bold")
    if view.arms_unadjusted:
        say(simulation.UNADJUSTED_NOTE)
    for table in simulation.tables(view):
        if table.rows:
            say()
            show(table)
    say()
    say(simulation.footnote(view), "dim")


def _truth(design: "Design", flags: dict[str, list[float] | None]) -> Sequence[float]:
    given = [design.truth_stated_by(flag, values) for flag, values in flags.items() if values]
    if None in given or len(given) > 1:
        options = design.simulation_option
        if design.protocol.hypotheses and options != "--effect":
            options += " or --effect"
        raise InputError(f"The truth of this protocol is given by {options}.")
    return next(iter(given), None) or []


def _effects_by_name(options: list[str]) -> dict[str, float]:
    effects: dict[str, float] = {}
    for option in options:
        name, _, value = (part.strip() for part in option.partition("="))
        if name in effects:
            raise InputError(f"--effect: names {name} twice.")
        try:
            effects[name] = float(value)
        except ValueError:
            raise InputError(
                f"--effect {option}: must be a hypothesis and a number, such as os=0.8."
            ) from None
    return effects


def _write_rehearsal(
    design: "Design", request: "SimulationRequest", folder: Path, json: bool
) -> None:
    from trialwatch.installation import wall_clock
    from trialwatch.planning.simulated_files import simulated_files

    feed = folder / "feed.csv"
    codes = folder / "codes.csv"
    events = folder / "events.csv"
    if folder.is_file() or feed.exists() or codes.exists():
        raise InputError(f"{folder}: must be a folder with no feed.csv or codes.csv to overwrite.")
    files = simulated_files(design, request, design.protocol.today(wall_clock()))
    written = {"feed": feed, "codes": codes}
    if files.events:
        if events.exists():
            raise InputError(f"{folder}: must be a folder with no events.csv to overwrite.")
        write_file(events, files.events, private=False)
        written["events"] = events
    sent = f"{feed} {events}" if files.events else feed
    write_file(feed, files.feed, private=False)
    write_file(codes, files.codes, private=False)
    facts = {"subjects": files.subjects, "starts_on": files.starts_on, "ends_on": files.ends_on}
    use = f"Replay them with:\n  trialwatch replay PROTOCOL {sent} --codes {codes}"
    if design.takes_estimates:
        use = "Send them to a scratch trial, and enter the estimates as its analyses fall due."
    span = f"from {files.starts_on} to {files.ends_on}"
    words = f"Wrote {files.subjects:,} simulated subjects, {span}. {use}"
    tell(facts | written, words, json)
