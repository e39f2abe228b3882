"""What the statistician should know of a group sequential protocol that is accepted."""

from collections.abc import Iterator

from trialwatch.designs.group_sequential.description import margin_in_words
from trialwatch.endpoints import Endpoint


def of_margin(endpoint: Endpoint) -> Iterator[str]:
    """Yield how a margin below 1 is read for a good event, where it may mean non-inferiority."""
    margin = endpoint.table.margin
    if margin and endpoint.margin_effect < 0 and endpoint.higher_favors_treatment:
        yield (
            f"With higher_is_better = false, margin = {margin:g} tests "
            f"{margin_in_words(endpoint)}. For non-inferiority against a {endpoint.measure} of "
            f"{margin:g}, write its reciprocal: margin = {1 / margin:.6g}."
        )
