"""An entry of the audit trail."""

from datetime import datetime

from pydantic import JsonValue

from trialwatch.views.base import View


class TrailEntry(View):
    """One entry of the audit trail: who did what, and when."""

    number: int
    recorded_at: datetime
    actor: str
    action: str
    detail: dict[str, JsonValue]
    hash: str
