"""The slower checks of a look, which come after its alert has gone."""

from trialwatch.alerts import outbox
from trialwatch.blinded import protocols
from trialwatch.installation import Installation
from trialwatch.store import erasures, findings, looks
from trialwatch.store.looks import LookRow
from trialwatch.unblinded import notices
from trialwatch.unblinded.data_cuts import recorded_inputs
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.reproduction import CORRECTED_RELEASES, recomputed
from trialwatch.views.corrections import Restatement


def check_looks(installation: Installation, trial_id: str) -> None:
    """Give each survival look a second opinion, and restate those of an earlier release."""
    with installation.monitoring_paused(trial_id):
        with installation.reading(trial_id) as tx:
            protocol, _ = protocols.current(tx)
            rows = [
                row
                for row in looks.in_force(tx)
                if not erasures.rests_on_erased_subject(tx, row.finding.snapshot)
            ]
            if not (protocol.is_sequential and rows):
                return
            records = ClosedRecords(tx, installation.vault(tx))
            restated = {each.look for each in records.restatements()}
            unchecked = _unchecked(records, rows) if protocol.endpoint.kind == "survival" else []
        for row in unchecked:
            _seek_second_opinion(installation, trial_id, row)
        for row in rows:
            if row.finding.software in CORRECTED_RELEASES and row.number not in restated:
                _restate(installation, trial_id, row)


def _unchecked(records: ClosedRecords, rows: list[LookRow]) -> list[LookRow]:
    checked = {each.occasion for each in records.second_opinions()}
    return [row for row in rows if records.look(row).occasion not in checked]


def _seek_second_opinion(installation: Installation, trial_id: str, row: LookRow) -> None:
    """There is an alert even if the programs agree, an empty one, so that none stands out."""
    from trialwatch.unblinded import double_programming  # lifelines takes seconds to import

    with installation.reading(trial_id) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        cut, look = recorded_inputs(records, row), records.look(row)
    opinion = double_programming.second_opinion(cut, look)
    disputes = [notices.disputed(trial_id, opinion)] if opinion.differences else []
    with installation.writing(trial_id) as tx:
        ClosedRecords(tx, records.vault).add_finding(opinion, findings.provenance_of(row.finding))
        outbox.enqueue(tx, f"second-opinion-{look.occasion}", closed=(records.vault, disputes))


def _restate(installation: Installation, trial_id: str, row: LookRow) -> None:
    with installation.reading(trial_id) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        look, again = records.look(row), recomputed(records, row)
    pairs = zip(look.comparisons, again.comparisons, strict=True)
    found = Restatement(
        look=row.number,
        software=row.finding.software,
        comparisons=again.comparisons,
        result_changes=any(now.crossed not in (None, then.crossed) for then, now in pairs),
    )
    missed = [notices.result_corrected(trial_id, found)] if found.result_changes else []
    with installation.writing(trial_id) as tx:
        ClosedRecords(tx, records.vault).add_finding(found, findings.provenance_of(row.finding))
        outbox.enqueue(tx, f"restated-{look.occasion}", closed=(records.vault, missed))
