"""Printing. Users' text is never read as markup, and cannot send the terminal a command."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table as RichTable
from rich.text import Text

if TYPE_CHECKING:
    from trialwatch.operations.receipts import Receipt
    from trialwatch.reports.tables import Column, Table

T = TypeVar("T")

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_WIDEST = 100


def say(text: str = "", style: str = "") -> None:
    """A paragraph, wrapped for a person and left whole for a pipe."""
    console = Console(highlight=False)
    wraps = console.is_terminal
    width = min(console.width, _WIDEST) if wraps else None
    console.print(_text(text, style), width=width, soft_wrap=not wraps)


def complain(text: str) -> None:
    print(_harmless(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain(f"Warning: {warning}")


def show(table: "Table") -> None:
    """Print a table. In a narrow terminal cells wrap; they are never cut."""
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        drawn.add_column(
            _text(column.title), justify="right" if column.numeric else "left", overflow="fold"
        )
    for row in table.rows:
        drawn.add_row(*map(_text, row))
    console = Console()
    if console.is_terminal:
        console.print(drawn)
        return
    console.width = 10_000
    with console.capture() as captured:
        console.print(drawn)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


def emit(value: object, *, indent: int | None = 2) -> None:
    """JSON, of models, dataclasses and dates too."""
    from pydantic_core import to_jsonable_python

    print(json.dumps(to_jsonable_python(value), indent=indent, allow_nan=False), flush=True)


def tell(value: object, sentence: str, as_json: bool) -> None:
    emit(value) if as_json else say(sentence)


def acknowledge(receipt: "Receipt", as_json: bool) -> None:
    warn(receipt.warnings)
    tell(receipt, receipt.sentence, as_json)


def tabulate(
    items: Sequence[T],
    columns: Sequence["Column | str"],
    cells: Callable[[T], Sequence[object]],
    as_json: bool,
) -> None:
    from trialwatch.reports.tables import Table

    rows = [["-" if cell is None else str(cell) for cell in cells(item)] for item in items]
    emit(items) if as_json else show(Table(columns, rows))


def start_logging() -> None:
    from trialwatch import logs

    logs.start(as_json=not sys.stderr.isatty())


def progress(steps: Sequence[T], description: str) -> Iterator[T]:
    """A bar on standard error, if that is a terminal and there is more than one step."""
    console = Console(stderr=True)
    hidden = not console.is_terminal or len(steps) < 2
    with Progress(console=console, transient=True, disable=hidden, redirect_stdout=False) as bar:
        yield from bar.track(steps, description=description)


def _text(text: str, style: str = "") -> Text:
    return Text(_harmless(text), style=style)


def _harmless(text: str) -> str:
    return _CONTROL.sub("?", text)
