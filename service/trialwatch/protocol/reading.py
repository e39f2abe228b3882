"""From a protocol file to a `Protocol`, or to a message that points at the faulty line."""

import re
import tomllib
from collections import Counter

from pydantic import ValidationError, create_model

from trialstats.arguments import Location, path_of, problems
from trialwatch.errors import InputError
from trialwatch.protocol.design import GroupSequentialTable
from trialwatch.protocol.kinds import kind_of
from trialwatch.protocol.model import Protocol
from trialwatch.protocol.refusals import refusals
from trialwatch.protocol.text import decode

_TABLE = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_KEY = re.compile(r"""\s*["']?([\w.-]+)["']?\s*=""")


def read_protocol(content: bytes, file: str) -> Protocol:
    text = decode(content, file)
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file}: is not valid TOML. {error}.") from None
    try:
        protocol = Protocol.model_validate(tables)
    except ValidationError as error:
        design = kind_of(tables.get("design")) or GroupSequentialTable
        found = list(
            problems(error, create_model("Known", __base__=Protocol, design=(design, ...)))
        )
        # A list whose items are faulty is also reported as too short: say only the first.
        inner = {where[:depth] for where, _ in found for depth in range(len(where))}
        lines = [
            f"{_place(file, text, where)}, {path_of(where)}: {why}"
            for where, why in found
            if where not in inner
        ]
        raise InputError("\n".join(lines[:20])) from None
    if refused := refusals(protocol):
        places = [tuple(int(s) if s.isdigit() else s for s in key.split(".")) for key, _ in refused]
        lines = [
            f"{_place(file, text, where)}, {path_of(where)}: {why}"
            for where, (_, why) in zip(places, refused, strict=True)
        ]
        raise InputError("\n".join(lines))
    return protocol


def _place(file: str, text: str, location: Location) -> str:
    """The file, with the line of a key or else of the nearest table around it."""
    lines: dict[Location, int] = {}
    table: Location = ()
    repeats: Counter[str] = Counter()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _TABLE.match(line):
            table = tuple(header[2].split("."))
            if header[1] == "[[":
                table = (*table, repeats[header[2]])
                repeats[header[2]] += 1
            lines.setdefault(table, number)
        elif key := _KEY.match(line):
            lines.setdefault((*table, *key[1].split(".")), number)
    while location and location not in lines:
        location = location[:-1]
    return f"{file}, line {lines[location]}" if location else file
