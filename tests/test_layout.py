"""The rules of the layout that import-linter cannot check."""

import ast
import re
from collections import defaultdict

from tests.support.trials import ROOT

SERVICE = ROOT / "service/trialwatch"


def parsed(folder):
    return {path: ast.parse(path.read_text()) for path in sorted(folder.rglob("*.py"))}


def test_nothing_outside_the_protocol_asks_for_the_endpoint():
    asking = [
        f"{path.relative_to(SERVICE)}:{node.lineno}"
        for path, tree in parsed(SERVICE).items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node).endswith("protocol.endpoint")
    ]
    assert [place for place in asking if not place.startswith("protocol/")] == []


def test_a_class_name_has_one_meaning():
    homes = defaultdict(list)
    for path, tree in (parsed(SERVICE) | parsed(ROOT / "analytics")).items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_the_files_that_the_guide_to_the_code_names_are_there():
    guide = (ROOT / "docs/development.md").read_text()
    named = set(re.findall(r"`([a-z_]+/[\w/.]*|\w+\.py)`", guide))
    roots = (ROOT, SERVICE, ROOT / "analytics/trialstats")
    assert "cycle.py" in named
    assert {name for name in named if not any((root / name).exists() for root in roots)} == set()
