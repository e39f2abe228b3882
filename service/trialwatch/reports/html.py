"""A document as one HTML file that needs nothing else to be read or printed."""

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from trialwatch.reports.document import Document


def environment(*more: BaseLoader) -> Environment:
    """Return the templates, which escape all that they are given. The pages add `more`."""
    return Environment(
        loader=ChoiceLoader([*more, PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


_TEMPLATES = environment()


def render(document: Document) -> bytes:
    return _TEMPLATES.get_template("report.html").render(document=document).encode()
