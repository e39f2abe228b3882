"""A report's content as blocks of text, figures and charts, for pages, HTML files and PDFs.

Sections yield the blocks, and a `Document` holds them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from trialwatch.reports.tables import Table
from trialwatch.version import VERSION
from trialwatch.views.open import TrialProgress
from trialwatch.wording import long_date

OPEN = "OPEN REPORT. Blinded: all arms together."
OPEN_LABEL = "OPEN REPORT. The trial is open-label, so this has its results."
CLOSED = "CLOSED REPORT. Unblinded and confidential: for the committee and its statistician only."


@dataclass(frozen=True)
class Text:
    """A heading or a paragraph. One with no text is left out.

    An "answer" stands out, a "caution" is set as a warning, and a "note" is in small print.
    """

    kind: Literal["heading", "answer", "paragraph", "caution", "note"]
    text: str


@dataclass(frozen=True)
class Chart:
    """A drawn chart, with a description for readers who cannot see it."""

    svg: str
    description: str
    kind: str = "chart"


class KeyFigure(NamedTuple):
    """A large number under its label, such as "Randomized", "96", "of 128"."""

    label: str
    number: str
    words_after: str = ""


@dataclass(frozen=True)
class KeyFigures:
    """A row of large numbers."""

    items: tuple[KeyFigure, ...]
    kind: str = "figures"


Block = Text | Chart | Table | KeyFigures


def without_empty_text(blocks: Iterable[Block]) -> list[Block]:
    """Return the blocks, less each `Text` that has nothing to say."""
    return [block for block in blocks if not isinstance(block, Text) or block.text]


@dataclass(frozen=True)
class Document:
    """What a report says, apart from how it is set. `byline` and `marking` are on every page."""

    trial: str
    title: str
    byline: str
    closed: bool
    marking: str
    colophon: str
    blocks: tuple[Block, ...]

    @classmethod
    def of(cls, view: TrialProgress, blocks: Iterable[Block], *, closed: bool) -> Self:
        """Return a trial's report with these blocks, under the title and marking of the view."""
        data = "no data yet"
        if view.as_of:
            data = f"data cutoff {long_date(view.as_of)} · snapshot {view.snapshot}"
        if closed:
            marking = CLOSED
        elif view.open_label:
            marking = OPEN_LABEL
        else:
            marking = OPEN
        return cls(
            trial=view.trial,
            title=view.title or view.trial,
            byline=f"Trial {view.trial} · {data} · protocol version {view.protocol_version}",
            closed=closed,
            marking=marking,
            colophon=f"Written by Trialwatch {VERSION} at {view.generated_at:%Y-%m-%d %H:%M %Z}.",
            blocks=tuple(without_empty_text(blocks)),
        )
