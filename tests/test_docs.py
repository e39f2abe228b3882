import importlib
import re

import pytest

from docs.generate_reference import reference
from tests.support.trials import ROOT
from trialstats.calculators import CALCULATORS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_that_of_the_registry_and_its_imports_work():
    assert (ROOT / "docs/calculator-reference.md").read_text() == reference()
    for package, name in re.findall(r"Python: `(.+)\.(\w+)`", reference()):
        assert name in importlib.import_module(package).__all__


def test_a_question_leads_to_every_calculator():
    linked = re.findall(r"reference\.md#([\w-]+)", (ROOT / "docs/calculators.md").read_text())
    assert set(linked) == set(CALCULATORS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_has_its_file_and_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
