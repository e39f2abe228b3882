"""What is known of a trial without its treatment codes."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import pandas as pd

from trialwatch.endpoints import Endpoint, endpoint_of
from trialwatch.endpoints.kind import Tally
from trialwatch.feeds import to_frame
from trialwatch.protocol import Protocol
from trialwatch.store import findings, protocols, snapshots
from trialwatch.store.transaction import Transaction
from trialwatch.views.open import DoneLook, Forecast

# One seed for every night, so that a forecast moves only when the data do.
FORECAST_SEED = 0


@dataclass(frozen=True)
class TrialState:
    """Before the first feed, `snapshot` is 0 and there are no subjects."""

    protocol: Protocol
    protocol_version: int
    snapshot: int
    as_of: date
    subjects: pd.DataFrame
    done: tuple[DoneLook, ...]
    stored_forecast: Forecast | None  # if the cycle has seen this snapshot and protocol

    @classmethod
    def load(cls, tx: Transaction) -> Self:
        protocol, version = protocols.current(tx)
        latest = snapshots.latest(tx)
        snapshot, as_of = (latest.number, latest.as_of) if latest else (0, date.min)
        stored = findings.newest(tx, "forecast")
        if stored and (stored.snapshot, stored.protocol_version) != (snapshot, version):
            stored = None
        return cls(
            protocol=protocol,
            protocol_version=version,
            snapshot=snapshot,
            as_of=as_of,
            subjects=to_frame(snapshots.load(tx, snapshot), protocol.endpoint.strata),
            done=tuple(DoneLook.model_validate_json(f.body) for f in findings.of_kind(tx, "look")),
            stored_forecast=Forecast.model_validate_json(stored.body) if stored else None,
        )

    @property
    def endpoint(self) -> Endpoint:
        return endpoint_of(self.protocol)

    @cached_property
    def tally(self) -> Tally:
        return self.endpoint.tally(self.subjects, self.as_of)

    @cached_property
    def forecast(self) -> Forecast:
        """For every target not yet reached. It is the same whether stored or made now."""
        reached = len(self.tally.information_days)
        ahead = [target for target in self.protocol.design.looks if target > reached]
        return self.stored_forecast or self.endpoint.forecast(
            self.subjects, self.as_of, ahead, FORECAST_SEED
        )

    def randomized_by(self, cutoff: date) -> pd.DataFrame:
        return self.subjects[self.subjects["randomized_on"].to_numpy("datetime64[D]") <= cutoff]
