"""Double programming of each analysis, and recomputing estimates made by an earlier release.

These checks are slower, so they follow the analysis's alert.
"""

from trialwatch.alerts import outbox
from trialwatch.blinded import protocols
from trialwatch.designs import design_of
from trialwatch.installation import Installation
from trialwatch.store import erasures, findings, stored_looks
from trialwatch.store.stored_looks import LookRow
from trialwatch.unblinded import notices
from trialwatch.unblinded.data_cuts import recorded_inputs
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.reproduction import CORRECTED_RELEASES, recomputed
from trialwatch.views.corrections import Restatement


def check_looks(installation: Installation, trial_id: str) -> None:
    """Give each look any second opinion, and restate the estimates of an earlier release."""
    with installation.monitoring_paused(trial_id):
        with installation.reading(trial_id) as tx:
            design = design_of(protocols.current(tx)[0])
            rows = [
                row
                for row in stored_looks.in_force(tx)
                if not erasures.rests_on_erased_subject(tx, row.finding.snapshot)
            ]
            if not (design.hypotheses and rows):
                return
            records = ClosedRecords(tx, installation.vault(tx))
            restated = {each.look for each in records.restatements()}
            unchecked = _unchecked(records, rows) if design.second_opinion else []
        for row in unchecked:
            _seek_second_opinion(installation, trial_id, row)
        for row in rows:
            if row.finding.software in CORRECTED_RELEASES and row.number not in restated:
                _restate(installation, trial_id, row)


def _unchecked(records: ClosedRecords, rows: list[LookRow]) -> list[LookRow]:
    checked = {each.occasion for each in records.second_opinions()}
    return [row for row in rows if records.look(row).occasion not in checked]


def _seek_second_opinion(installation: Installation, trial_id: str, row: LookRow) -> None:
    """Store the opinion. There is an alert even if it agrees, an empty one, so none stands out."""
    with installation.reading(trial_id) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        cut = recorded_inputs(records, row)
        look = records.look(row)
    check = design_of(cut.protocol).second_opinion
    assert check is not None  # the tests were frozen before any look
    opinion = check(cut, look)
    disputes = [notices.disputed(trial_id, opinion)] if opinion.differences else []
    with installation.writing(trial_id) as tx:
        ClosedRecords(tx, records.vault).add_finding(opinion, findings.provenance_of(row.finding))
        outbox.enqueue(tx, f"second-opinion-{look.occasion}", closed=(records.vault, disputes))


def _restate(installation: Installation, trial_id: str, row: LookRow) -> None:
    with installation.reading(trial_id) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        look = records.look(row)
        again = recomputed(records, row)
    pairs = zip(look.comparisons, again.comparisons, strict=True)
    restatement = Restatement(
        look=row.number,
        software=row.finding.software,
        comparisons=again.comparisons,
        result_changes=any(now.crossed not in (None, then.crossed) for then, now in pairs),
    )
    missed = [notices.result_corrected(trial_id, restatement)] if restatement.result_changes else []
    with installation.writing(trial_id) as tx:
        provenance = findings.provenance_of(row.finding)
        ClosedRecords(tx, records.vault).add_finding(restatement, provenance)
        outbox.enqueue(tx, f"restated-{look.occasion}", closed=(records.vault, missed))
