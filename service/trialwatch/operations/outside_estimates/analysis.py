"""Which analysis and comparison an entered estimate is for."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from trialwatch.blinded.looks import due_looks
from trialwatch.blinded.state import TrialState
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.outside_comparison import OutsideComparison
from trialwatch.errors import InputError
from trialwatch.operations.outside_estimates.new_estimate import NewEstimate
from trialwatch.reports.sections.open.open_summary import awaited
from trialwatch.store import stored_looks
from trialwatch.unblinded.data_cuts import corrected_inputs, current_cut, cut_for_look
from trialwatch.unblinded.outside_estimates import needed_at
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.looks import DueLook, ReachedLook
from trialwatch.wording import counted, listed


@dataclass(frozen=True)
class AnalysisToEnter:
    """The analysis that an entry is for, with the latest data up to its cutoff."""

    look: ReachedLook
    cut: DataCut
    earlier: Sequence[ReachedLook]
    needed: Sequence[OutsideComparison]

    @property
    def is_done(self) -> bool:
        return not isinstance(self.look, DueLook)


def analysis_for(
    records: ClosedRecords, state: TrialState, new: NewEstimate, *, has_reason: bool
) -> AnalysisToEnter:
    if not state.design.takes_estimates:
        raise InputError('This trial tests no endpoint whose kind is "external".')
    due = due_looks(state)
    rows = {row.number: row for row in stored_looks.in_force(records.tx)}
    look: ReachedLook
    if new.look in rows:
        if not has_reason:
            raise InputError(
                f"Analysis {new.look} is not due: it has been taken. To correct its estimate, "
                "give a reason too."
            )
        look = records.look(rows[new.look])
        cut = corrected_inputs(records, current_cut(records, state, date.max), rows[new.look])
    else:
        look = _due_look(due, new.look)
        cut = cut_for_look(records, state, look.cutoff, look.number)
    if new.cutoff not in (None, look.cutoff):
        raise InputError(
            f"cutoff: that of analysis {look.number} is {look.cutoff}, and not {new.cutoff}. Run "
            "the model on the data up to that day. Nothing was stored."
        )
    if cut.uncoded:
        raise InputError(
            f"Analysis {look.number} lacks the treatment codes of "
            f"{counted(len(cut.uncoded), 'subject')}. Send those first."
        )
    earlier = [each for each in (*state.done, *due) if each.number < look.number]
    return AnalysisToEnter(look, cut, earlier, needed_at(state.design, cut, look, earlier))


def _due_look(due: Sequence[DueLook], number: int | None) -> DueLook:
    look = next((each for each in due if number in (None, each.number)), None)
    if look is None:
        which = "No analysis is due" if number is None else f"Analysis {number} is not due"
        raise InputError(
            f"{which}, so there is no data cutoff for an estimate. To correct one that has been "
            "taken, give its number and a reason."
        )
    if not look.ready:
        raise InputError(f"Analysis {look.number} still waits for {awaited(look)}.")
    return look


def chosen_comparison(analysis: AnalysisToEnter, new: NewEstimate) -> OutsideComparison:
    number = analysis.look.number
    needed = analysis.needed
    if not needed:
        raise InputError(f"Analysis {number} tests nothing that needs an estimate.")
    has_names = needed[0].name is not None
    if new.hypothesis and not has_names:
        raise InputError("hypothesis: is for a protocol with [hypotheses]. Leave it out.")
    matching = [
        each
        for each in needed
        if new.hypothesis in (None, each.name) and new.arm in (None, each.hypothesis.arm_name)
    ]
    if len(matching) == 1:
        return matching[0]
    key = "hypothesis" if has_names else "arm"
    names = [
        f"{each.name} (arm {each.hypothesis.arm_name})" if has_names else each.hypothesis.arm_name
        for each in needed
    ]
    lead = "is required" if matching else "matches no comparison"
    raise InputError(f"{key}: {lead}. Analysis {number} takes estimates for {listed(names)}.")
