"""What the [design] table has for every early-phase design."""

from typing import Literal

from trialwatch.protocol.schedule import DesignTable

DropoutRule = Literal["replaced", "non-responders", "toxicities"]


class InOrder(DesignTable):
    """A design whose stages are filled in order of enrollment.

    `dropouts` says how subjects count who leave without an outcome. Left out, they are replaced.
    """

    dropouts: DropoutRule | None = None

    @property
    def dropout_rule(self) -> DropoutRule:
        return self.dropouts or "replaced"

    def frozen(self) -> dict[str, object]:
        """A protocol may come to state what it has meant all along."""
        return super().frozen() | {"dropouts": self.dropout_rule}
