"""Print the reference of the calculators, from their registry. `make reference` saves it."""

import inspect
from collections.abc import Iterator
from typing import get_type_hints

from trialstats.calculators import CALCULATORS
from trialwatch.cli.calc_output import options

_HEAD = """# Calculator reference

Generated from the registry by `make reference`. To find a calculator, start from
[your question](calculators.md#which-one).
In Python and JSON, an option has underscores for hyphens."""


def paragraphs() -> Iterator[str]:
    yield _HEAD
    for method, calculator in CALCULATORS.items():
        package, grid = ".".join(calculator.__module__.split(".")[:2]), options(method)
        result = get_type_hints(calculator)["return"]
        yield f"## {method}"
        yield inspect.getdoc(calculator) or ""
        yield f"Python: `{package}.{calculator.__name__}`"
        headings = [column.title for column in grid.columns]
        rows = [headings, ["---"] * 3, *([f"`{row[0]}`", *row[1:]] for row in grid.rows)]
        yield "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |" for row in rows)
        outputs = ", ".join(f"`{name}`" for name in result.model_fields)
        yield f"Gives {outputs}. {' '.join((result.__doc__ or '').split())}".strip()


def reference() -> str:
    return "\n\n".join(paragraphs()) + "\n"


if __name__ == "__main__":
    print(reference(), end="")
