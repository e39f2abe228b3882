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
    """Print a paragraph, wrapped for a person and left whole for a pipe."""
    console = Console(highlight=False)
    wraps = console.is_terminal
    width = min(console.width, _WIDEST) if wraps else None
    console.print(_text(text, style), width=width, soft_wrap=not wraps)


def complain(text: str) -> None:
    """Print a line on standard error."""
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
    console.width = 10_000  # for a pipe, nothing wraps
    with console.capture() as captured:
        console.print(drawn)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


def emit(value: object, *, indent: int | None = 2) -> None:
    """Print a value as JSON. It may hold models, dataclasses and dates."""
    from pydantic_core import to_jsonable_python

    print(json.dumps(to_jsonable_python(value), indent=indent, allow_nan=False), flush=True)


def tell(value: object, sentence: str, as_json: bool) -> None:
    """Print a command's result: the value as JSON, or else the sentence."""
    if as_json:
        emit(value)
    else:
        say(sentence)


def print_receipt(receipt: "Receipt", as_json: bool) -> None:
    """Print a receipt, after its warnings."""
    warn(receipt.warnings)
    tell(receipt, receipt.sentence, as_json)


def tabulate(
    items: Sequence[T],
    columns: Sequence["Column | str"],
    cells: Callable[[T], Sequence[object]],
    as_json: bool,
) -> None:
    """Print the items as JSON, or else as a table with a row of `cells` for each."""
    from trialwatch.reports.tables import Table

    if as_json:
        emit(items)
        return
    rows = [["-" if cell is None else str(cell) for cell in cells(item)] for item in items]
    show(Table(columns, rows))


def start_logging() -> None:
    from trialwatch import logs

    logs.start(as_json=not sys.stderr.isatty())


def progress(steps: Sequence[T], description: str) -> Iterator[T]:
    """Yield the steps. If there are several, a terminal shows a bar on standard error."""
    console = Console(stderr=True)
    hidden = not console.is_terminal or len(steps) < 2
    with Progress(console=console, transient=True, disable=hidden, redirect_stdout=False) as bar:
        yield from bar.track(steps, description=description)


def _text(text: str, style: str = "") -> Text:
    return Text(_harmless(text), style=style)


def _harmless(text: str) -> str:
    return _CONTROL.sub("?", text)
