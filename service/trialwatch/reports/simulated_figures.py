"""A simulated figure as text, with its Monte Carlo standard error in brackets."""


def share_with_error(value: float | None, error: float | None) -> str:
    return "-" if value is None else f"{value:.2%} ({error:.2%})"


def mean_with_error(value: float | None, error: float | None) -> str:
    return "-" if value is None else f"{value:,.1f} ({error:,.1f})"
