"""A notice: one thing that recipients are told."""

import hashlib
import json

from pydantic import JsonValue

from trialwatch.views.open import View


class Notice(View):
    """`data` goes to webhooks and `text` to people. `topic` is safe for anyone to read."""

    type: str
    data: dict[str, JsonValue]
    topic: str
    text: str

    @property
    def id(self) -> str:
        """The same on every attempt. It follows from the content, so it counts nothing."""
        content = json.dumps([self.type, self.data], sort_keys=True)
        return f"msg_{hashlib.sha256(content.encode()).hexdigest()[:32]}"
