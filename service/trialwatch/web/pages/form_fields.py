"""The kinds of form field."""

from typing import Annotated

from fastapi import Form

Text = Annotated[str, Form()]
Number = Annotated[int, Form()]
Decimal = Annotated[float | None, Form()]
Checkbox = Annotated[bool, Form()]
