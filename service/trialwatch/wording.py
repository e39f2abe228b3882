"""Dates, numbers and lists, as sentences and tables write them. A missing value is "-"."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

UNADJUSTED_ARMS = (
    "Each arm is tested at the whole alpha, with no adjustment between arms, so the chance of a "
    "false claim for at least one arm is higher than alpha."
)
NO_ALPHA_HELD = (
    "This rule holds no alpha: `trialwatch simulate` gives its type I error and its power."
)


def long_date(day: date) -> str:
    """Return a date such as "2 March 2024"."""
    return f"{day.day} {day:%B} {day.year}"


def moment(at: datetime | None) -> str:
    """Return a time such as "2024-03-02 14:05 UTC"."""
    return f"{at:%Y-%m-%d %H:%M} UTC" if at else "-"


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 event" or "1,200 events"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def with_article(phrase: str) -> str:
    """Return the name of a measure after "a" or "an"."""
    return f"an {phrase}" if phrase.startswith(tuple("aeiou")) else f"a {phrase}"


def plural(unit: str) -> str:
    """Return a unit as a heading, such as "Events"."""
    return f"{unit.capitalize()}s"


def percent(probability: float | None) -> str:
    """Return a whole percentage. A chance short of certain is never rounded to 0% or 100%."""
    if probability is None:
        return "-"
    if 0 < probability < 0.01:
        return "<1%"
    if 0.99 < probability < 1:
        return ">99%"
    return f"{probability:.0%}"


def listed(names: Sequence[str]) -> str:
    """Return a list such as "a, b and c"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def listed_phrases(phrases: Sequence[str]) -> str:
    """Return a list of phrases, set apart by semicolons if any has a comma of its own."""
    if len(phrases) > 1 and any(", " in phrase for phrase in phrases):
        return f"{'; '.join(phrases[:-1])}; and {phrases[-1]}"
    return listed(phrases)


def listed_titles(titles: Sequence[str]) -> str:
    """Return a list of titles, each in quotes if a comma or an "and" in one would blur them."""
    if len(titles) > 1 and any(", " in title or " and " in title for title in titles):
        titles = [f'"{title}"' for title in titles]
    return listed(titles)


def paragraph(*sentences: str) -> str:
    """Return the sentences joined by spaces, without those that are empty."""
    return " ".join(sentence for sentence in sentences if sentence)


def p_value(p: float | None) -> str:
    """Return a p-value to three decimals, or below 0.01 to two significant digits."""
    if p is None:
        return "-"
    if p < 1e-4:
        return "<0.0001"
    if p < 0.01:
        return f"{p:.2g}"
    return f"{p:.3f}"


def p_and_boundary(p: float | None, boundary: float | None) -> tuple[str, str]:
    """Return a nominal p-value and its boundary, with digits enough to tell which is lower."""
    digits = 3
    while p != boundary and digits < 8 and nominal_p(p, digits) == nominal_p(boundary, digits):
        digits += 1
    return nominal_p(p, digits), nominal_p(boundary, digits)


def nominal_p(p: float | None, digits: int = 3) -> str:
    """Return a p-value in full however small, since an early boundary can be far below 0.0001."""
    if p is None:
        return "-"
    if p == 0:
        return "0"
    scientific = f"{p:.{digits - 1}e}"
    return scientific if p < 1e-6 else f"{Decimal(scientific):f}"


def alpha_level(alpha: float | None) -> str:
    """Return an alpha to four significant digits, such as "0.025" or "0.00005"."""
    if alpha is None:
        return "-"
    rounded = f"{alpha:.4g}"
    return rounded if alpha < 1e-6 else f"{Decimal(rounded):f}"


def z_value(z: float | None) -> str:
    """Return a test statistic or a bound to three decimals."""
    return "-" if z is None else f"{z:.3f}"


def figure(value: float | None) -> str:
    """Return an estimate to three significant digits, or from 100 to ten million in full."""
    if value is None:
        return "-"
    if 99.95 <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return f"{value:#.3g}"


def planned_figure(value: float | None) -> str:
    """Return a planned effect as it was written, or rounded if it was derived, as 9/14 is."""
    if value is not None and float(f"{value:.4g}") == float(f"{value:g}"):
        return f"{value:g}"
    return figure(value)


def first_few(names: Iterable[str], most: int = 5) -> str:
    """Return the first few in order, as in "S1, S2 and 7 more"."""
    ordered = sorted(names)
    shown = ", ".join(ordered[:most])
    if len(ordered) > most:
        return f"{shown} and {len(ordered) - most:,} more"
    return shown
