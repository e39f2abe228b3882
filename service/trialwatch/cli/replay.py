"""The commands that replay a finished trial: `demo` and `replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.output_files import write_file
from trialwatch.cli.parameters import FeedFiles, Json, ProtocolFile, read_file
from trialwatch.cli.reading_options import with_reading_options
from trialwatch.cli.serving import Host, Port, serve_demo
from trialwatch.cli.terminal import emit, progress, say, warn
from trialwatch.errors import InputError

if TYPE_CHECKING:
    from trialwatch.planning.replay import FinishedTrial
    from trialwatch.protocol.feed import ReadingOptions

ReportFolder = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="Where the two reports go.", show_default="ID-reports"),
]


def demo(
    serve: Annotated[
        bool, typer.Option("--serve", help="Serve its pages, with a login for each role.")
    ] = False,
    host: Host = "127.0.0.1",
    port: Port = 8000,
    out: ReportFolder = None,
    json: Json = False,
) -> None:
    """Replay a real trial, from its first subject to the committee's alert."""
    from trialwatch.planning import demo

    if serve:
        serve_demo(host, port)
    else:
        _replay_and_report(demo.trial(), 7, out, json, demo.INTRODUCTION)


@with_reading_options
def replay(
    protocol: ProtocolFile,
    files: FeedFiles,
    codes: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A table of subject_id and arm, unless there is one arm."
        ),
    ] = None,
    adverse_events: Annotated[Path | None, typer.Option(metavar="FILE", help="Their list.")] = None,
    every: Annotated[
        int, typer.Option(min=1, max=3650, metavar="DAYS", help="Days between extracts.")
    ] = 7,
    out: ReportFolder = None,
    json: Json = False,
    *,
    reading: "ReadingOptions",
) -> None:
    """Take a finished trial through the real cycle, week by week. Nothing is kept or sent."""
    from trialwatch.planning.replay import FinishedTrial

    trial = FinishedTrial.read(
        read_file(protocol),
        [read_file(file) for file in files],
        read_file(codes) if codes else None,
        reading,
        read_file(adverse_events) if adverse_events else None,
    )
    _replay_and_report(trial, every, out, json)
    warn(trial.feed.remarks.sentences())


def _replay_and_report(
    trial: "FinishedTrial", every: int, out: Path | None, json: bool, introduction: str = ""
) -> None:
    from trialwatch import reports
    from trialwatch.cli import replay_output
    from trialwatch.planning.replay import replay

    folder = out or Path(f"{trial.protocol.id}-reports")
    if folder.is_file():
        raise InputError(f"{folder}: --out must name a folder.")
    result = replay(trial, every, lambda days: progress(days, "Replaying"))
    paths = {"open": folder / "open.html", "closed": folder / "closed.html"}
    write_file(
        paths["open"], reports.render(result.open, result.report_context, "html"), private=False
    )
    write_file(
        paths["closed"], reports.render(result.closed, result.report_context, "html"), private=True
    )
    if json:
        emit(result.model_dump() | {"reports": paths})
        return
    replay_output.present(result, introduction)
    say(f"Open report:   {paths['open']}")
    say(f"Closed report: {paths['closed']}")
