"""A stored look computed again from its own data, and what differs."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pydantic import BaseModel, JsonValue

from trialwatch.blinded import protocols
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.doses import Reassessment
from trialwatch.store.looks import LookRow
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.unblinded.course import looks_taken_elsewhere
from trialwatch.unblinded.data_cuts import recorded_cut, rows_before
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.corrections import RESTATED
from trialwatch.views.looks import DoneLook
from trialwatch.views.results import ClosedLook

# The releases whose methods have since been corrected.
CORRECTED_RELEASES = ("0.1.0",)
_DOSE_ADVICE = ("stage.statement", "stage.decision", "stage.arm", "stage.figures")


@dataclass(frozen=True)
class Discrepancy:
    """`figure` is a path in the JSON, such as `comparisons[0].z`."""

    figure: str
    recorded: JsonValue
    recomputed: JsonValue

    @property
    def field(self) -> str:
        """The path without its places in lists."""
        return re.sub(r"\[\d+\]", "", self.figure)


def recomputed(records: ClosedRecords, row: LookRow, *, as_recorded: bool = False) -> ClosedLook:
    """With `as_recorded`, earlier looks count as they were recorded, corrections or not."""
    cut = recorded_cut(records, row)
    if as_recorded:
        cut = replace(cut, earlier={})
    protocol = cut.protocol
    earlier = [*looks_taken_elsewhere(protocol), *map(records.look, rows_before(records, row))]
    done = DoneLook.model_validate_json(row.finding.body)
    counts = {
        "events": min(cut.count, done.events) if protocol.design.in_order else cut.count,
        "randomized": len(cut.subjects),
        "pending_events": int(endpoint_of(protocol).pending(cut.subjects, cut.cutoff).sum()),
    }
    return analyst_of(protocol).analyze(cut, done.model_copy(update=counts), earlier)


def compare_look(
    records: ClosedRecords, row: LookRow
) -> tuple[list[Discrepancy], list[Discrepancy]]:
    """The figures that cannot be reproduced, and those that a later release has corrected."""
    look = records.look(row)
    found = differences(look, recomputed(records, row))
    if row.finding.software not in CORRECTED_RELEASES or not found:
        return found, []
    # Release 0.1.0 carried earlier stages forward as recorded. Its z is confirmed on those terms.
    on_its_terms = differences(look, recomputed(records, row, as_recorded=True))
    protocol = protocols.version(records.tx, row.finding.protocol_version)
    unexplained = [each for each in on_its_terms if not _was_corrected(protocol, look, each)]
    failed = {each.figure for each in unexplained}
    return unexplained, [each for each in found if each.figure not in failed]


def differences(stored: BaseModel, again: BaseModel) -> list[Discrepancy]:
    """Of the fields that were stored, so that a release may add others."""
    then = stored.model_dump(mode="json", exclude_unset=True)
    return [*_differences(then, again.model_dump(mode="json"), "")]


def _was_corrected(protocol: Protocol, look: ClosedLook, found: Discrepancy) -> bool:
    """Whether a difference is one of the known faults of release 0.1.0."""
    if look.stage:
        # Its words said nothing of dropouts, and continual reassessment had no rule on overdoses.
        if isinstance(protocol.design, Reassessment):
            return found.field.startswith(_DOSE_ADVICE)
        return found.field == "stage.statement"
    if not (arm := re.match(r"comparisons\[(\d+)\]\.(\w+)", found.figure)):
        return False
    comparison, name = look.comparisons[int(arm[1])], arm[2]
    if name == "detail":
        return ".adjusted" in found.field or ".restricted_mean" in found.field
    if name in RESTATED:
        return True
    # It tested for harm against the margin.
    if name == "crossed" and protocol.tests_harm_apart and found.recomputed == "harm":
        return found.recorded != "efficacy"
    # It gave no z, and so no crossing or power, where every subject had the same outcome.
    if protocol.endpoint.kind == "binary" and found.recorded is None:
        return found.recomputed == 0 or comparison.information is None
    return False


def _differences(then: JsonValue, now: JsonValue, path: str) -> Iterator[Discrepancy]:
    """Numbers may differ by rounding, as they do between machines."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from _differences(value, now.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for place, pair in enumerate(zip(then, now, strict=True)):
            yield from _differences(*pair, f"{path}[{place}]")
    elif isinstance(then, float) and isinstance(now, float):
        if not math.isclose(then, now, rel_tol=1e-7, abs_tol=1e-9):
            yield Discrepancy(path, then, now)
    elif then != now:
        yield Discrepancy(path, then, now)
