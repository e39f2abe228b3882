"""The options that say how a file is read, which every command that reads one shares."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer


def _option(kind: Any, meaning: str, metavar: str | None = None, flag: str | None = None) -> Any:
    names = [flag] if flag else []
    described = typer.Option(*names, metavar=metavar, help=meaning, rich_help_panel="Reading")
    return Annotated[kind | None, described]


_OPTIONS = {
    "column": _option(list[str], "Map one of our columns, as in subject_id=PatID.", "OURS=THEIRS"),
    "date_order": _option(Literal["dmy", "mdy", "ymd"], "If no date in the file settles it."),
    "partial_dates": _option(
        Literal["first", "middle", "last"], "The day that 2024-03 stands for."
    ),
    "decimal": _option(Literal["point", "comma"], "If no number in the file settles it."),
    "encoding": _option(str, "For text that is neither Unicode nor Windows-1252.", "NAME"),
    "sheet": _option(str, "The sheet of a workbook.", "NAME"),
    "parameter": _option(str, "The PARAMCD of an ADTTE data set.", "CODE"),
    "drop_unblinding_columns": _option(
        bool,
        "Leave out columns that reveal the arm, rather than refuse the file. This is audited.",
        flag="--drop-unblinding-columns",
    ),
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options in place of its `reading`, which is then made from them."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from trialwatch.protocol.feed import ReadingOptions, columns_of
        from trialwatch.protocol.text import validated

        given = {name: arguments.pop(name) for name in _OPTIONS}
        stated = {name: value for name, value in given.items() if value is not None}
        stated["columns"] = columns_of(stated.pop("column", ()), "--column")
        command(**arguments, reading=validated(ReadingOptions, stated))

    # Typer finds a command's options in its signature.
    parameters = inspect.signature(command).parameters.values()
    own = [each for each in parameters if each.name != "reading"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in _OPTIONS.items()
    ]
    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
    return run
