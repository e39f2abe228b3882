"""Whether conditional power is below the threshold in a protocol's [monitoring] table."""

from trialwatch.protocol.monitoring import MonitoringTable
from trialwatch.views.conditional_power import ArmPower, ConditionalPowerFigures


def judged_power(monitoring: MonitoringTable, power: ConditionalPowerFigures) -> float:
    """Return the figure that the threshold applies to."""
    if monitoring.low_power_under == "design" and power.under_design is not None:
        return power.under_design
    return power.under_trend


def arm_power(
    monitoring: MonitoringTable,
    arm: str,
    power: ConditionalPowerFigures | None,
    hypothesis: str | None = None,
) -> ArmPower:
    """Return an arm's conditional power, marked if it is low."""
    low = False
    if power is not None and monitoring.low_power is not None:
        low = judged_power(monitoring, power) < monitoring.low_power
    return ArmPower(arm=arm, conditional_power=power, low=low, hypothesis=hypothesis)
