"""Entering an estimate from an outside model: for an analysis that is due, or to correct one."""

from trialstats.compare.significance import p_value_of
from trialwatch.installation import Installation
from trialwatch.operations.look_actions import between_cycles
from trialwatch.operations.outside_estimates.analysis import analysis_for, chosen_comparison
from trialwatch.operations.outside_estimates.new_estimate import NewEstimate, checked_numbers
from trialwatch.operations.outside_estimates.receipt import (
    doubts_of_analysis,
    doubts_of_error,
    meaning,
    next_steps,
)
from trialwatch.protocol.text import statement
from trialwatch.store import audit, stored_looks
from trialwatch.views.outside_estimates import EnteredEstimate, EstimateReceipt


def enter(installation: Installation, trial_id: str, new: NewEstimate) -> EstimateReceipt:
    """Seal an estimate, in place of any earlier one. No refusal quotes a number of it."""
    reason = statement("reason", new.reason, required=new.no_estimate)
    with between_cycles(installation, trial_id) as (records, state):
        analysis = analysis_for(records, state, new, has_reason=bool(reason))
        comparison = chosen_comparison(analysis, new)
        numbers = checked_numbers(new, comparison.endpoint)
        tx = records.tx
        entry = EnteredEstimate(
            **dict(numbers),
            number=len(analysis.cut.estimates) + 1,
            look=analysis.look.number,
            cutoff=analysis.look.cutoff,
            arm=comparison.hypothesis.arm_name,
            hypothesis=comparison.name,
            endpoint=comparison.endpoint.name,
            population=comparison.analysis_set.population,
            outcomes=sum(comparison.outcomes_in(analysis.cut)),
            data_digest=comparison.data_digest(analysis.cut),
            looks_before=len(stored_looks.on_record(tx)),
            reason=reason,
            by=tx.actor,
            entered_at=tx.now,
        )
        cautions = [
            *doubts_of_analysis(records, state, analysis, new),
            *doubts_of_error(entry, comparison, analysis),
        ]
        if new.dry_run:
            audit.record(tx, "closed", "closed.viewed", what="estimate")
        else:
            records.add_act("estimate", entry)
    contrast = comparison.endpoint.contrast_of(entry)
    sides = state.design.method().sides
    return EstimateReceipt(
        entry=entry,
        stored=not new.dry_run,
        z=contrast.z,
        p_value=None if contrast.z is None else p_value_of(contrast.z, 2 if sides == 2 else 1),
        sides=sides,
        interval=contrast.interval,
        sentences=(
            *meaning(entry, comparison, analysis, sides),
            *next_steps(comparison, analysis, stored=not new.dry_run),
        ),
        cautions=tuple(cautions),
    )
