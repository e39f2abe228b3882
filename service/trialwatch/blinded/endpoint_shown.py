"""Whether the safety tables have shown the endpoint by arm, under another name.

A protocol need not say that its endpoint is death, or an adverse event. So this is judged from who
is in each row of the tables and who has had the endpoint's event, neither of which needs the codes.
"""

import numpy as np

from trialstats.results import Flags
from trialwatch.blinded.safety import AffectedSubjects
from trialwatch.blinded.state import subjects_in
from trialwatch.endpoints import endpoint_of
from trialwatch.feeds import adverse_lists
from trialwatch.protocol import Protocol
from trialwatch.store import findings
from trialwatch.store.tables import Snapshot
from trialwatch.store.transaction import Transaction

_CHECKED = 10  # snapshots, spread over those that the tables were made from, the last among them
_CORRELATION, _FEWEST = 0.5, 5  # for a row to stand for the endpoint, and its fewest subjects
_SHARE_OF_EVENTS = 0.1  # that deaths must make up, if they are mostly events of the endpoint


def safety_shows_endpoint(tx: Transaction, protocol: Protocol) -> bool:
    if len(protocol.arms) == 1 or protocol.endpoint.kind == "continuous":
        return False
    used = sorted({row.snapshot for row in findings.of_kind(tx, "safety") if row.code_batch})
    places = np.linspace(len(used) - 1, 0, min(len(used), _CHECKED)).round().astype(int)
    return any(_shows_endpoint(tx, protocol, used[place]) for place in places)


def _shows_endpoint(tx: Transaction, protocol: Protocol, snapshot: int) -> bool:
    as_of = tx.session.get_one(Snapshot, (tx.trial_id, snapshot)).as_of
    subjects = subjects_in(tx, protocol, snapshot)
    affected = AffectedSubjects.of(subjects, as_of, adverse_lists.in_force(tx, snapshot))
    tally = endpoint_of(protocol).tally(subjects, as_of)
    ids, had_event = subjects.index[tally.rows], tally.failed
    if tally.outcomes is not None:
        ids, had_event = ids[tally.counted], had_event[tally.counted]
        if protocol.endpoint.higher_is_better:
            had_event = ~had_event  # a death would go with the worse outcome
    died = ids.isin(affected.categories["deaths"] or ())
    both = (died & had_event).sum()
    if both > died.sum() / 2 and both >= _SHARE_OF_EVENTS * had_event.sum():
        return True
    rows = [*affected.categories.values(), *affected.terms.values()]
    return any(_go_together(ids.isin(members), had_event) for members in rows if members)


def _go_together(in_row: Flags, had_event: Flags) -> bool:
    if in_row.sum() < _FEWEST or in_row.all() or had_event.all() or not had_event.any():
        return False
    return bool(abs(np.corrcoef(in_row, had_event)[0, 1]) >= _CORRELATION)
