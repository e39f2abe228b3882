"""The cells that the tables of several hypotheses share. Their units and measures may differ."""

from collections.abc import Sequence

from trialwatch.reports.effects import NOT_ESTIMABLE, effect_text
from trialwatch.views.closed import HypothesisAtLook
from trialwatch.views.corrections import OutdatedLook
from trialwatch.wording import counted, listed, nominal_p, p_and_boundary, plural

_SHORT_MEASURES = {
    "hazard ratio": "HR",
    "descriptive hazard ratio": "dHR",
    "descriptive cause-specific hazard ratio": "csHR",
    "difference in restricted mean days": "RMD",
    "difference in rates": "RD",
    "difference in means": "MD",
}


def name(row: HypothesisAtLook) -> str:
    return row.hypothesis.name


def title_and_name(row: HypothesisAtLook) -> str:
    hypothesis = row.hypothesis
    if hypothesis.title == hypothesis.name:
        return hypothesis.name
    return f"{hypothesis.title} ({hypothesis.name})"


def analysis(row: HypothesisAtLook, outdated: Sequence[OutdatedLook]) -> str:
    number = row.look.number
    is_outdated = any(each.look == number for each in outdated)
    return f"{number} (outdated)" if is_outdated else str(number)


def count_title(rows: Sequence[HypothesisAtLook]) -> str:
    return plural(_usual_unit(rows))


def count(row: HypothesisAtLook, rows: Sequence[HypothesisAtLook]) -> str:
    """Return the events or outcomes, with their unit if it is not the column's."""
    if row.hypothesis.unit == _usual_unit(rows):
        return f"{row.result.events:,}"
    return counted(row.result.events, row.hypothesis.unit)


def _usual_unit(rows: Sequence[HypothesisAtLook]) -> str:
    units = {row.hypothesis.unit for row in rows}
    return units.pop() if len(units) == 1 else "event"


def effect_title(rows: Sequence[HypothesisAtLook]) -> str:
    measures = _measures(rows)
    return f"{measures[0].capitalize() if len(measures) == 1 else 'Estimate'} (95% CI)"


def effect(row: HypothesisAtLook, rows: Sequence[HypothesisAtLook]) -> str:
    """Return the estimate with its interval, after its measure if the column has several."""
    text = effect_text(row.result)
    if text == NOT_ESTIMABLE or len(_measures(rows)) == 1:
        return text
    measure = row.hypothesis.measure
    return f"{_SHORT_MEASURES.get(measure, measure)} {text}"


def effect_note(rows: Sequence[HypothesisAtLook]) -> str:
    """Return what the short names of the measures stand for, or "" if the column has none."""
    measures = _measures(rows)
    known = [
        f"{_SHORT_MEASURES[each]} is the {each}" for each in measures if each in _SHORT_MEASURES
    ]
    return f"{listed(known)}." if known and len(measures) > 1 else ""


def _measures(rows: Sequence[HypothesisAtLook]) -> list[str]:
    return list(dict.fromkeys(row.hypothesis.measure for row in rows))


def p_and_boundary_cells(p: float | None, boundary: float | None) -> tuple[str, str]:
    """Return a test's two cells. Where no alpha is spent, there is no boundary to cross."""
    return p_and_boundary(p, boundary) if boundary else (nominal_p(p), "none")
