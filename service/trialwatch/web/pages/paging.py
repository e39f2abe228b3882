"""Long lists, a page at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query

_ROWS_A_PAGE = 50


@dataclass
class _Paging:
    """The page number in a request's query, and that page of a list."""

    page: Annotated[int, Query(ge=1)] = 1

    def of(self, items: Sequence[object]) -> dict[str, object]:
        """What the `pager` macro needs, and this page's `items`."""
        end = self.page * _ROWS_A_PAGE
        start = end - _ROWS_A_PAGE
        return {"items": items[start:end], "number": self.page, "more": len(items) > end}


Paging = Annotated[_Paging, Depends()]
