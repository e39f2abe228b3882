"""A report as one HTML file that needs nothing else to be read or printed."""

import os
import tempfile
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from trialwatch.reports import closed_charts, open_charts
from trialwatch.version import VERSION
from trialwatch.views import grids, phrases, verdicts
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import OpenView

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(grids=grids, phrases=phrases, open_charts=open_charts, version=VERSION)


def render(view: OpenView | ClosedView) -> str:
    if isinstance(view, OpenView):
        return _TEMPLATES.get_template("open.html").render(view=view)
    template = _TEMPLATES.get_template("closed.html")
    return template.render(view=view, verdicts=verdicts, closed_charts=closed_charts)


def write(view: OpenView | ClosedView, path: Path) -> None:
    """A closed report can be read by its owner alone, from its first byte."""
    html = render(view)
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(view, OpenView):
        path.write_text(html, encoding="utf-8")
        return
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(html)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
