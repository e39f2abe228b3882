"""The checks of a protocol that all designs share. A refusal is a key and why it is invalid."""

from collections.abc import Iterator
from typing import get_args

from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.protocol.recipients import OpenType

Refusal = tuple[str, str]  # the key in the protocol file, and why it cannot stand


def of_arms(protocol: Protocol, fewest: int, most: int) -> Iterator[Refusal]:
    if not fewest <= len(protocol.arms) <= most:
        count = f"from {fewest} to {most}" if fewest < most else str(most)
        yield "arms", f"this kind of design has {count}."


def of_foreign_tables(protocol: Protocol, needed: str | None) -> Iterator[Refusal]:
    """Yield the tables that a design which needs that one would not read."""
    if needed == "hypotheses":
        return
    if protocol.hypotheses:
        yield "hypotheses", "are for a group sequential design."
    elif protocol.populations:
        yield "populations", "need [hypotheses], which say what is tested in each."
    if protocol.looks and needed != "looks":
        yield "looks", "are for a group sequential design. This kind has design.looks."
    if not protocol.hypotheses and protocol.endpoint_tables[0].includes:
        yield "endpoint.includes", "is for one of several [endpoints]."
    if not protocol.hypotheses and protocol.endpoint_tables[0].plan:
        yield "endpoint.plan", "is for one of several [endpoints]. State these keys in [plan]."
    if not protocol.hypotheses and protocol.endpoint_tables[0].components:
        how = "Name it and each of them, as in [endpoints.composite] and [endpoints.death]."
        yield "endpoint.kind", f"hierarchical is made of other endpoints. {how}"


def of_recipients(protocol: Protocol) -> Iterator[Refusal]:
    if protocol.open_label:
        return
    for number, recipient in enumerate(protocol.recipients):
        closed_types = set(recipient.types or ()) - set(get_args(OpenType))
        if recipient.audience == "open" and closed_types:
            yield f"recipients.{number}", f"an open recipient cannot be sent {min(closed_types)}."


def from_calculator(table: str, error: InputError) -> Refusal:
    """Return a calculator's complaint about an input, under the key that gave it."""
    key, _, why = str(error).partition(": ")
    return f"{table}.{'looks' if key == 'timing' else key}", why
