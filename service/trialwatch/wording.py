"""Dates, numbers and lists, as sentences and tables write them."""

from collections.abc import Sequence
from datetime import date, datetime


def long_date(day: date) -> str:
    return f"{day.day} {day:%B} {day.year}"


def moment(at: datetime | None) -> str:
    return f"{at:%Y-%m-%d %H:%M} UTC" if at else "-"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def plural(unit: str) -> str:
    """As a heading."""
    return f"{unit.capitalize()}s"


def percent(probability: float | None) -> str:
    """A chance short of certain is never rounded to 0% or 100%."""
    if probability is None:
        return "-"
    if 0 < probability < 0.01:
        return "<1%"
    return ">99%" if 0.99 < probability < 1 else f"{probability:.0%}"


def listed(names: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def paragraph(*sentences: str) -> str:
    """Return the sentences joined by spaces, without those that are empty."""
    return " ".join(sentence for sentence in sentences if sentence)


def p_value(p: float | None) -> str:
    return "-" if p is None else "<0.0001" if p < 1e-4 else f"{p:.2g}" if p < 0.01 else f"{p:.3f}"


def z_value(z: float | None) -> str:
    return "-" if z is None else f"{z:.3f}"


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e7 else f"{value:#.3g}"
