"""Holding the looks that are done against the latest data and codes."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from trialwatch.alerts import outbox
from trialwatch.blinded import protocols
from trialwatch.blinded.state import TrialState
from trialwatch.endpoints import endpoint_of
from trialwatch.errors import InputError
from trialwatch.feeds.frame import covariate_columns
from trialwatch.installation import Installation
from trialwatch.protocol import Protocol
from trialwatch.store import acts, looks
from trialwatch.store.looks import LookRow
from trialwatch.store.tables import CodeBatch, Snapshot
from trialwatch.unblinded import notices
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.unblinded.cut import DataCut
from trialwatch.unblinded.data_cuts import (
    corrected_cut,
    corrected_inputs,
    current_cut,
    recorded_inputs,
)
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.corrections import CorrectionsReview, OutdatedLook, RetestedArm, ReviewedLook
from trialwatch.views.notices import Notice
from trialwatch.views.results import Comparison

# A change is material if it alters the result, or is larger than one of these.
_STANDARD_ERRORS = 0.25  # in z, or in the estimate
_SHARE_OF_COUNT = 0.1


def review_looks(installation: Installation, state: TrialState) -> None:
    """Mark the looks that corrections have outdated, and alert the closed audience.

    Any change to a look's inputs makes an alert, if only an empty one, so that none stands out.
    """
    with installation.reading(state.trial) as tx:
        if not (rows := looks.in_force(tx)):
            return
        records = ClosedRecords(tx, installation.vault(tx))
        state_now = _summary(records, state)
        if records.review().as_of == state_now:
            return
        latest = current_cut(records, state, date.max)
        reviewed = []
        news: dict[int, list[Notice]] = {}  # by the number of each look whose inputs have changed
        for row in rows:
            look = records.look(row)
            last = _last_review(records, row)
            now = _reviewed(records, state, latest, row, last)
            reviewed.append(now)
            if now.latest != last.latest:
                news[look.number] = []
            if now.outdated and _is_news(now.outdated, last.outdated):
                news[look.number] = [notices.outdated(state.trial, now.outdated, look)]
    with installation.writing(state.trial) as tx:
        basis = replace(state.basis, code_batch=latest.book.batch)
        review = CorrectionsReview(as_of=state_now, looks=tuple(reviewed))
        number = ClosedRecords(tx, records.vault).add_review(review, basis)
        for look_number, found in news.items():
            outbox.enqueue(tx, f"review-{number}-look-{look_number}", closed=(records.vault, found))


def inputs_have_changed(records: ClosedRecords, state: TrialState, rows: Sequence[LookRow]) -> bool:
    """Whether the latest data and codes differ, up to its cutoff, from what any look used."""
    latest = current_cut(records, state, date.max)
    return any(
        _last_review(records, row).used
        != _digest(records, row, corrected_inputs(records, latest, row), state.as_of)
        for row in rows
    )


def _summary(records: ClosedRecords, state: TrialState) -> str:
    """A summary of all that a review depends on, which changes whenever any of it does."""
    tx = records.tx
    counts = [state.basis.snapshot, state.basis.protocol_version, tx.count(CodeBatch)]
    counts += [acts.next_number(tx, kind) for kind in ("adoption", "decision-withdrawal")]
    return " ".join([*map(str, counts), state.done[-1].occasion])


def _last_review(records: ClosedRecords, row: LookRow) -> ReviewedLook:
    """What the last review found of a look, or else the look as it was taken."""
    tx, look = records.tx, records.look(row)
    for each in records.review().looks:
        if each.occasion == look.occasion:
            return each
    extract_of = tx.session.get_one(Snapshot, (tx.trial_id, row.finding.snapshot)).as_of
    used = _digest(records, row, recorded_inputs(records, row), extract_of)
    return ReviewedLook(occasion=look.occasion, used=used, latest=used)


def _reviewed(
    records: ClosedRecords, state: TrialState, latest: DataCut, row: LookRow, last: ReviewedLook
) -> ReviewedLook:
    digest = _digest(records, row, corrected_inputs(records, latest, row), state.as_of)
    if digest == last.latest:
        return last
    outdated = None
    if digest != last.used:
        outdated = _outdated(records, state, corrected_cut(records, latest, row).coded, row)
    return ReviewedLook(occasion=last.occasion, used=last.used, latest=digest, outdated=outdated)


def _digest(records: ClosedRecords, row: LookRow, cut: DataCut, extract_of: date) -> str:
    """A digest of all that an analysis of the cut reads, of the data and of the codes."""
    coded, protocol = cut.coded, cut.protocol
    table = endpoint_of(protocol).as_analyzed(coded.subjects, cut.cutoff)
    table = table.assign(
        randomized_on=coded.subjects["randomized_on"],
        stratum=coded.subjects["stratum_name"],
        arm=coded.arms,
        period=pd.factorize(coded.periods)[0],
    )
    rest = [cut.uncoded, cut.conduct.dropped, min(cut.cutoff, extract_of)]
    # A covariate that an amendment has added since was none of this look's inputs.
    names = protocols.version(records.tx, row.finding.protocol_version).endpoint.covariates
    content = table.join(covariate_columns(coded.subjects, names)).to_csv() + repr(rest)
    return hashlib.sha256(content.encode()).hexdigest()


def _outdated(
    records: ClosedRecords, state: TrialState, cut: DataCut, row: LookRow
) -> OutdatedLook | None:
    """What the look would find now, if that differs materially from what it found."""
    look, protocol = records.look(row), state.protocol
    earlier = [each for each in records.looks() if each.number < look.number]
    impossible = OutdatedLook(
        look=look.number, snapshot=state.basis.snapshot, events=cut.count, result_changes=True
    )
    if cut.count == 0 or look.cutoff > state.as_of:
        return impossible
    try:
        again = analyst_of(protocol).reanalyze(cut, look, earlier)
    except InputError:  # an early-phase stage that has lost outcomes
        return impossible
    if look.stage and again.stage:
        result_changes = (look.stage.decision, look.stage.arm) != (
            again.stage.decision,
            again.stage.arm,
        )
        material = look.stage.rates != again.stage.rates
    else:
        pairs = list(zip(look.comparisons, again.comparisons, strict=True))
        result_changes = any(then.crossed != now.crossed for then, now in pairs)
        recounted = abs(again.events - look.events) > max(_SHARE_OF_COUNT * look.events, 1)
        material = recounted or any(_has_moved(protocol, then, now) for then, now in pairs)
    if not (result_changes or material):
        return None
    return OutdatedLook(
        look=look.number,
        snapshot=state.basis.snapshot,
        events=again.events,
        result_changes=result_changes,
        comparisons=tuple(RetestedArm.model_validate(dict(each)) for each in again.comparisons),
        statement=again.stage.statement if again.stage else None,
    )


def _has_moved(protocol: Protocol, then: Comparison, now: Comparison) -> bool:
    if then.dropped or now.dropped:
        return then.dropped != now.dropped
    if then.z is None or now.z is None:
        return then.z != now.z
    if abs(now.z - then.z) > _STANDARD_ERRORS:
        return True
    if then.estimate is None or now.estimate is None:
        return then.estimate != now.estimate
    endpoint = endpoint_of(protocol)
    moved = endpoint.effect_of(now.estimate) - endpoint.effect_of(then.estimate)
    return abs(moved) * math.sqrt(then.information or 0) > _STANDARD_ERRORS


def _is_news(now: OutdatedLook, before: OutdatedLook | None) -> bool:
    """A look that was outdated already is news again only if its result would now be another."""
    if before is None:
        return True
    results = [
        (each.result_changes, each.statement, [arm.crossed for arm in each.comparisons])
        for each in (now, before)
    ]
    return results[0] != results[1]
