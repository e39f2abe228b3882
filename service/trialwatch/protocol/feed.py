"""The [feed] table: how the trial's files are read, and where they come from."""

import codecs
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from trialstats.arguments import STRICT, Number
from trialwatch.errors import InputError
from trialwatch.protocol.addresses import Url, Variable
from trialwatch.protocol.text import Line

DateOrder = Literal["dmy", "mdy", "ymd"]
EventStatus = Literal["confirmed", "pending", "refuted"]


class ReadingOptions(BaseModel):
    """How a file is read. Each of these can also be given with one delivery, as an option."""

    model_config = STRICT

    columns: Mapping[str, Line] = {}  # from our name to the file's
    date_order: DateOrder | None = None
    partial_dates: Literal["first", "middle", "last"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Line | None = None
    sheet: Line | None = None
    parameter: Line | None = None
    empty: tuple[str, ...] = ("NA", "N/A", "#N/A", ".", "NaN", "NaT", "NULL")
    statuses: Mapping[str, EventStatus] = {}
    drop_unblinding_columns: bool = False
    merge: bool = False

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(codecs.lookup(name or "utf-8").name)
        except (LookupError, ValueError):
            raise ValueError("must name an encoding, such as cp1250 or shift_jis") from None
        return name

    def overridden_by(self, other: "ReadingOptions") -> Self:
        """Return these settings with what `other` states. Its columns are added to these."""
        stated = {name: getattr(other, name) for name in other.model_fields_set}
        return self.model_copy(update=stated | {"columns": {**self.columns, **other.columns}})

    def without(self, names: Collection[str]) -> Self:
        """Return these settings, less the mapping of some of our columns."""
        kept = {name: title for name, title in self.columns.items() if name not in names}
        return self.model_copy(update={"columns": kept})


def columns_of(pairs: Iterable[str], option: str) -> dict[str, str]:
    """Return the mapping that an option states in pairs such as subject_id=PatID."""
    columns: dict[str, str] = {}
    for pair in pairs:
        ours, _, theirs = map(str.strip, pair.partition("="))
        if not (ours and theirs):
            raise InputError(f"{option}: write our name and the file's, as in subject_id=PatID.")
        if columns.setdefault(ours, theirs) != theirs:
            raise InputError(f"{option}: {ours} is mapped twice. Keep one.")
    return columns


class RedcapTable(BaseModel):
    """The REDCap project from which extracts are pulled."""

    model_config = STRICT

    url: Url
    token_env: Variable
    every_hours: Annotated[int, Field(ge=1, le=24 * 90, strict=True)] = 24
    events: tuple[Line, ...] = ()


class FeedTable(ReadingOptions):
    """The [feed] table: default reading options, sources of extracts, and the tolerated loss.

    An extract that loses more of the previous one's data is held for confirmation.
    """

    tolerated_loss: Annotated[Number, Field(ge=0, le=1)] = 0.05
    inbox_quiet_seconds: Annotated[Number, Field(ge=0, le=86_400)] = 30
    inbox_marker: bool = False
    redcap: RedcapTable | None = None

    @model_validator(mode="after")
    def _names_redcaps_fields(self) -> Self:
        if self.redcap and not {"subject_id", "randomized_on"} <= self.columns.keys():
            raise ValueError("with redcap, columns must name subject_id and randomized_on at least")
        return self
