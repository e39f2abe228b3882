"""Wrong deliveries for the CGD trial."""

import pandas as pd

from tests.support.trials import CGD

REASON = ("--reason", "The data were corrected.")


def half_wrong():
    table = pd.read_csv(CGD.codes)
    other = table.arm.map(dict(zip(CGD.arms, CGD.arms[::-1], strict=True)))
    return table.assign(arm=table.arm.where(table.index % 2 == 0, other)).to_csv(index=False)


def everyone_has_an_event(as_of):
    """As when the day last seen is mapped as the day of the event."""
    table = pd.read_csv(CGD.feed).query("randomized_on <= @as_of")
    ended = table.last_seen_on.clip(upper=as_of)
    return table[["subject_id", "randomized_on"]].assign(event_on=ended).to_csv(index=False)
