"""What a report says, apart from how it is set. Pages, HTML files and PDFs all set this."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

from trialwatch.version import VERSION
from trialwatch.views.grids import Grid
from trialwatch.views.open import TrialProgress
from trialwatch.wording import long_date

OPEN = "OPEN REPORT. Blinded: all arms together."
OPEN_LABEL = "OPEN REPORT. The trial is open-label, so this has its results."
CLOSED = "CLOSED REPORT. Unblinded and confidential: for the committee and its statistician only."


@dataclass(frozen=True)
class Text:
    kind: Literal["heading", "answer", "paragraph", "caution", "note"]
    text: str


@dataclass(frozen=True)
class Chart:
    svg: str
    description: str
    kind: str = "chart"


@dataclass(frozen=True)
class Table:
    grid: Grid
    kind: str = "table"


@dataclass(frozen=True)
class Figures:
    items: tuple[tuple[str, str, str], ...]  # a label, a number, and words after it
    kind: str = "figures"


Block = Text | Chart | Table | Figures


@dataclass(frozen=True)
class Document:
    """`byline` and `marking` stand on every page."""

    trial: str
    title: str
    byline: str
    closed: bool
    marking: str
    colophon: str
    blocks: tuple[Block, ...]

    @classmethod
    def of(cls, view: TrialProgress, blocks: Iterable[Block], *, closed: bool) -> Self:
        data = "no data yet"
        if view.as_of:
            data = f"data cutoff {long_date(view.as_of)} · snapshot {view.snapshot}"
        return cls(
            trial=view.trial,
            title=view.title or view.trial,
            byline=f"Trial {view.trial} · {data} · protocol version {view.protocol_version}",
            closed=closed,
            marking=CLOSED if closed else OPEN_LABEL if view.open_label else OPEN,
            colophon=f"Written by Trialwatch {VERSION} at {view.generated_at:%Y-%m-%d %H:%M %Z}.",
            blocks=tuple(block for block in blocks if not isinstance(block, Text) or block.text),
        )
