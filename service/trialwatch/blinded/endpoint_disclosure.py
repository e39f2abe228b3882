"""Whether the safety tables by arm have revealed the efficacy endpoint, as deaths might.

They may show it under another name. A protocol need not say that its endpoint is death, or an
adverse event. So this is judged from who is in each row of the tables and who has had the
endpoint's event, neither of which needs the codes.
"""

import numpy as np
import pandas as pd

from trialstats.results import Flags
from trialwatch.blinded.safety import AffectedSubjects
from trialwatch.blinded.state import subjects_in
from trialwatch.designs import Design
from trialwatch.feeds.adverse_events import event_lists
from trialwatch.store import findings
from trialwatch.store.tables import Snapshot
from trialwatch.store.transaction import Transaction

_CHECKED = 10  # snapshots, spread over those that the tables were made from, the last among them
_CORRELATION = 0.5  # at which a row stands for the endpoint
_FEWEST = 5  # subjects in such a row
_SHARE_OF_EVENTS = 0.1  # that deaths must make up, if they are mostly events of the endpoint


def safety_shows_endpoint(tx: Transaction, design: Design) -> bool:
    if len(design.protocol.arms) == 1:
        return False
    used = sorted({row.snapshot for row in findings.of_kind(tx, "safety") if row.code_batch})
    positions = np.linspace(len(used) - 1, 0, min(len(used), _CHECKED)).round().astype(int)
    return any(_shown_by_snapshot(tx, design, used[position]) for position in positions)


def _shown_by_snapshot(tx: Transaction, design: Design, snapshot: int) -> bool:
    as_of = tx.session.get_one(Snapshot, (tx.trial_id, snapshot)).as_of
    subjects = subjects_in(tx, design.protocol, snapshot)
    affected = AffectedSubjects.of(subjects, as_of, event_lists.in_force(tx, snapshot))
    outcomes = (
        endpoint.had_bad_outcome(endpoint.data_in(subjects), as_of) for endpoint in design.endpoints
    )
    return any(_is_a_row(each, affected) for each in outcomes if each is not None)


def _is_a_row(bad_outcome: "pd.Series[bool]", affected: AffectedSubjects) -> bool:
    """Return whether some row of the safety tables has much the same subjects."""
    ids = bad_outcome.index
    had_event = bad_outcome.to_numpy()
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
