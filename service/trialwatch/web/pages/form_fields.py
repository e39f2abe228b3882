"""The kinds of form field."""

from typing import Annotated

from fastapi import Form

Text = Annotated[str, Form()]
Number = Annotated[int, Form()]
Checkbox = Annotated[bool, Form()]
