"""A stored look computed again from its own data, and what differs."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pydantic import BaseModel, JsonValue

from trialwatch.blinded import protocols
from trialwatch.designs import Design, design_of
from trialwatch.designs.early_phase import ContinualReassessmentDesign
from trialwatch.store.stored_looks import LookRow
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
    """A figure that came out otherwise, by its path in the JSON, such as `comparisons[0].z`."""

    figure: str
    recorded: JsonValue
    recomputed: JsonValue

    @property
    def field(self) -> str:
        """The path without its places in lists."""
        return re.sub(r"\[\d+\]", "", self.figure)


def recomputed(records: ClosedRecords, row: LookRow, *, as_recorded: bool = False) -> ClosedLook:
    """Return a look computed again. With `as_recorded`, earlier looks count uncorrected."""
    cut = recorded_cut(records, row)
    if as_recorded:
        cut = replace(cut, earlier={})
    design = design_of(cut.protocol)
    earlier = [*design.results_taken_elsewhere(), *map(records.look, rows_before(records, row))]
    done = DoneLook.model_validate_json(row.finding.body)
    counts = {
        "events": design.analyzed_count(cut.count, done),
        "randomized": len(cut.subjects),
        "pending_events": cut.pending_events,
    }
    return design.analyze(cut, done.model_copy(update=counts), earlier)


def compare_look(
    records: ClosedRecords, row: LookRow
) -> tuple[list[Discrepancy], list[Discrepancy]]:
    """Return the figures that cannot be reproduced, and those that a later release corrected."""
    look = records.look(row)
    found = differences(look, recomputed(records, row))
    if row.finding.software not in CORRECTED_RELEASES or not found:
        return found, []
    # Release 0.1.0 carried earlier stages forward as recorded. Its z is confirmed on those terms.
    on_its_terms = differences(look, recomputed(records, row, as_recorded=True))
    design = design_of(protocols.version(records.tx, row.finding.protocol_version))
    unexplained = [each for each in on_its_terms if not _was_corrected(design, look, each)]
    failed = {each.figure for each in unexplained}
    return unexplained, [each for each in found if each.figure not in failed]


def differences(stored: BaseModel, again: BaseModel) -> list[Discrepancy]:
    """Return the differences in the fields that were stored, so that a release may add others."""
    then = stored.model_dump(mode="json", exclude_unset=True)
    return [*_differences(then, again.model_dump(mode="json"), "")]


def _was_corrected(design: Design, look: ClosedLook, found: Discrepancy) -> bool:
    """Return whether a difference is one of the known faults of release 0.1.0."""
    if look.stage:
        # Its words said nothing of dropouts, and continual reassessment had no rule on overdoses.
        if isinstance(design, ContinualReassessmentDesign):
            return found.field.startswith(_DOSE_ADVICE)
        return found.field == "stage.statement"
    in_comparison = re.match(r"comparisons\[(\d+)\]\.(\w+)", found.figure)
    if in_comparison is None:
        return False
    position, name = in_comparison.groups()
    comparison = look.comparisons[int(position)]
    endpoint = design.hypotheses[int(position)].endpoint.table
    if name == "detail":
        return ".adjusted" in found.field or ".restricted_mean" in found.field
    if name in RESTATED:
        return True
    # It tested for harm against the margin.
    if name == "crossed" and endpoint.margin and found.recomputed == "harm":
        return found.recorded != "efficacy"
    # It gave no z, and so no crossing or power, where every subject had the same outcome.
    if endpoint.kind == "binary" and found.recorded is None:
        return found.recomputed == 0 or comparison.information is None
    return False


def _differences(then: JsonValue, now: JsonValue, path: str) -> Iterator[Discrepancy]:
    """Yield the differences. Numbers may differ by rounding, as they do between machines."""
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
