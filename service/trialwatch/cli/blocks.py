"""Printing the blocks of a report's sections in the terminal."""

from collections.abc import Iterable

from trialwatch.cli.terminal import say, show
from trialwatch.reports.document import Block, Text, without_empty_text
from trialwatch.reports.tables import Table

_STYLES = {"heading": "", "answer": "bold", "paragraph": "", "caution": "yellow", "note": "dim"}


def print_blocks(blocks: Iterable[Block]) -> None:
    """Print text and tables, with a blank line between them. A terminal shows no other block."""
    previous = None
    for block in without_empty_text(blocks):
        if previous and not _follows_directly(previous, block):
            say()
        if isinstance(block, Text):
            say(block.text, _STYLES[block.kind])
        elif not isinstance(block, Table):
            raise TypeError(f"The terminal cannot show a block of the kind {block.kind}.")
        elif block.columns:
            show(block)
        previous = block


def _follows_directly(previous: Block, block: Block) -> bool:
    """Return whether a block stays with the one above: under its heading, or as its caution."""
    if previous.kind == "heading":
        return True
    return block.kind == "caution" and previous.kind in ("answer", "caution")
