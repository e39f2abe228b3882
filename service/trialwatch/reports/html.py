"""A document as one HTML file that needs nothing else to be read or printed."""

import re

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from trialwatch.reports.document import Document

# A cell of these alone is kept on one line, or a date would break at its hyphens.
_DATES = re.compile(r"\d{4}-\d\d-\d\d( to \d{4}-\d\d-\d\d)?")


def environment(*more: BaseLoader) -> Environment:
    """Return the templates, which escape all that they are given. The pages add `more`."""
    templates = Environment(
        loader=ChoiceLoader([*more, PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.tests["dates"] = _DATES.fullmatch
    return templates


_TEMPLATES = environment()


def render(document: Document) -> bytes:
    return _TEMPLATES.get_template("report.html").render(document=document).encode()
