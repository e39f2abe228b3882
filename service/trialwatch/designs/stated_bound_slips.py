"""Stated bounds that are likely to be slips: the wrong sign, side, scale or unit."""

from trialwatch.designs.stated_bounds import StatedBounds
from trialwatch.endpoints import Endpoint
from trialwatch.views.estimates import Crossing
from trialwatch.wording import with_article

_LIKE_A_P_VALUE = 0.1  # no charter stops for efficacy or harm at a z between 0 and this


def slip_in(bounds: StatedBounds, boundary: Crossing, endpoint: Endpoint) -> str | None:
    """Return why a boundary's values cannot be what the charter means, if they cannot."""
    for value in bounds.values:
        if value is None:
            continue
        if bounds.scale == "estimate":
            why = _slip_in_estimate(value, boundary, endpoint)
        elif boundary == "futility":
            why = None  # it may be anywhere below the efficacy bound
        elif bounds.scale == "z":
            why = _slip_in_z(value, boundary)
        else:
            why = _slip_in_p_value(value, boundary)
        if why:
            return why
    return None


def _slip_in_z(z: float, boundary: Crossing) -> str | None:
    if z < 0 and boundary == "harm":
        return f"is a bound on -z. To stop when z is {z:g} or less, write {-z:g}."
    if z < 0:
        return f"must be above 0, since z above 0 favors the experimental arm. Write {-z:g}."
    if 0 < z < _LIKE_A_P_VALUE:
        return f"{z:g} looks like a p-value. If it is one, write nominal_p in place of z."
    return None


def _slip_in_p_value(p: float, boundary: Crossing) -> str | None:
    if p <= 0.5:
        return None
    direction = "harm" if boundary == "harm" else "benefit"
    return f"{p:g} is above 0.5. Give the p-value of the test for {direction}, such as 0.01."


def _slip_in_estimate(estimate: float, boundary: Crossing, endpoint: Endpoint) -> str | None:
    measure = endpoint.measure
    if boundary == "efficacy":
        return "is for futility and harm. An efficacy bound is stated as z or nominal_p."
    least, most = endpoint.estimate_range
    if not least < estimate < most:
        limits = f"above {least:g}" if most == float("inf") else f"between {least:g} and {most:g}"
        if least == -float("inf"):
            limits = f"below {most:g}"
        alike = f"No difference is {endpoint.no_difference:g}."
        return f"must be {with_article(measure)}, {limits}. {alike}"
    effect = endpoint.effect_of(estimate)
    scale = f"Give the {measure} of the experimental arm against the control."
    if boundary == "harm" and effect > endpoint.effect_of(endpoint.no_difference):
        return f"{with_article(measure)} of {estimate:g} favors the experimental arm. {scale}"
    planned = endpoint.design_estimate
    if boundary == "futility" and planned is not None and effect >= endpoint.effect_of(planned) > 0:
        return (
            f"{with_article(measure)} of {estimate:g} is no worse than the planned {planned:g}, "
            f"so half or more of the trials that go as planned would stop. {scale}"
        )
    return None
