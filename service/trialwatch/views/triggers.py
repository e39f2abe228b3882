"""What sets off an analysis."""

import hashlib
from collections.abc import Mapping
from datetime import date
from typing import Literal

from trialwatch.views.base import View


class Trigger(View):
    """The conditions of one analysis, from a protocol's [[looks]]."""

    entry: int  # which of the [[looks]] tables, from 1. The analyses of a series share one
    events: Mapping[str, int] = {}  # by hypothesis
    on: date | None = None
    days_after_last_subject: int | None = None
    whichever: Literal["later", "earlier"] = "later"
    latest: date | None = None
    in_series: bool = False

    @property
    def key(self) -> str:
        """A name that stays while its conditions do, though the analysis's number may change."""
        conditions = self.model_dump_json(exclude={"entry"}, exclude_defaults=True)
        return hashlib.sha256(conditions.encode()).hexdigest()[:12]
