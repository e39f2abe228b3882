"""Which estimates an analysis needs from an outside model, and which of them have been entered."""

import shlex
from collections.abc import Sequence
from datetime import date

from trialwatch.blinded.looks import due_looks
from trialwatch.blinded.state import TrialState
from trialwatch.designs import Design
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.outside_comparison import OutsideComparison
from trialwatch.store import stored_looks
from trialwatch.unblinded.data_cuts import corrected_inputs, current_cut, cut_for_look
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.looks import DueLook, ReachedLook
from trialwatch.views.outside_estimates import EstimateRequest


def needed_at(
    design: Design, cut: DataCut, look: ReachedLook, earlier: Sequence[ReachedLook]
) -> list[OutsideComparison]:
    """Return the comparisons that a look needs estimates of. No result has a say in that."""
    return [each for each in design.outside_comparisons(look, earlier) if each.is_needed_in(cut)]


def requests_at(
    design: Design, cut: DataCut, look: ReachedLook, earlier: Sequence[ReachedLook]
) -> list[EstimateRequest]:
    """Return the same as requests, each with its entry if that is of the cut's data."""
    return [request_of(each, cut, look) for each in needed_at(design, cut, look, earlier)]


def request_of(comparison: OutsideComparison, cut: DataCut, look: ReachedLook) -> EstimateRequest:
    endpoint = comparison.endpoint
    arm = comparison.hypothesis.arm_name
    entry = comparison.entry_in(cut)
    is_current = entry is not None and entry.data_digest == comparison.data_digest(cut)
    versus = f"{arm} against {cut.protocol.arms[0]}"
    return EstimateRequest(
        look=look.number,
        cutoff=look.cutoff,
        arm=arm,
        hypothesis=comparison.name,
        title=f"{comparison.analysis_set.title} ({versus})" if comparison.name else versus,
        model=endpoint.table.model,
        measure=endpoint.measure,
        is_ratio=endpoint.no_difference == 1,
        outcomes=sum(comparison.outcomes_in(cut)),
        command=_command(comparison, look),
        entered=entry if is_current else None,
        data_changed=entry is not None and not is_current,
        look_is_done=not isinstance(look, DueLook),
    )


def _command(comparison: OutsideComparison, look: ReachedLook) -> str:
    protocol = comparison.endpoint.protocol
    words = ["trialwatch", "look", "estimate", protocol.id]
    words += ["--look", str(look.number), "--cutoff", str(look.cutoff)]
    if comparison.name:
        words += ["--hypothesis", comparison.name]
    elif len(protocol.arms) > 2:
        words += ["--arm", comparison.hypothesis.arm_name]
    words += ["--estimate", "X", "--standard-error", "SE"]
    if not isinstance(look, DueLook):
        words += ["--reason", "TEXT"]
    return shlex.join(words)


def wait_name(design: Design, cut: DataCut, look: DueLook, earlier: Sequence[ReachedLook]) -> str:
    """Return the name of a wait's alert. It changes when the model must be run on other data."""
    current = {each.data_digest(cut) for each in needed_at(design, cut, look, earlier)}
    overtaken = [
        entry.number
        for entry in cut.estimates
        if (entry.look == look.number or entry.cutoff == look.cutoff)
        and entry.data_digest not in current
    ]
    count = sum(look.counts.values()) or look.events
    return f"{look.occasion}-needs-estimates-{look.cutoff}-{count}-{max(overtaken, default=0)}"


def open_requests(records: ClosedRecords, state: TrialState) -> list[EstimateRequest]:
    """Return those of the looks in force, on the latest data, and of the next if it is ready."""
    design = state.design
    if not design.takes_estimates:
        return []
    requests = []
    rows = stored_looks.in_force(records.tx)
    latest = current_cut(records, state, date.max)
    for row, look in zip(rows, state.done[len(state.done) - len(rows) :], strict=True):
        cut = corrected_inputs(records, latest, row).coded
        earlier = [each for each in state.done if each.number < look.number]
        requests += requests_at(design, cut, look, earlier)
    return requests + due_requests(records, state)


def due_requests(records: ClosedRecords, state: TrialState) -> list[EstimateRequest]:
    """Return those of the next look, if it is due and waits for nothing else."""
    due = due_looks(state)
    if not (state.design.takes_estimates and due and due[0].ready):
        return []
    cut = cut_for_look(records, state, due[0].cutoff, due[0].number)
    return [] if cut.uncoded else requests_at(state.design, cut, due[0], state.done)
