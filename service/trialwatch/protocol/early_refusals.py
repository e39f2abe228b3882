"""What an early-phase design needs of the rest of its protocol."""

from collections.abc import Iterator

from trialwatch.protocol.early.doses import DoseFinding, Reassessment
from trialwatch.protocol.early.randomized import TwoStageRandomized
from trialwatch.protocol.early.single_arm import Bayesian, SingleArm, Stratified
from trialwatch.protocol.early.stages import InOrder
from trialwatch.protocol.model import Protocol


def early_refusals(protocol: Protocol) -> Iterator[tuple[str, str]]:
    """Each is a key, and why."""
    design, endpoint = protocol.design, protocol.endpoint
    if endpoint.kind != "binary" or endpoint.margin:
        yield "endpoint", "must be binary, with no margin, for this kind of design."
    for name in ("reestimation", "randomization"):
        if getattr(protocol, name):
            yield name, "is for a group sequential design."
    if protocol.monitoring.conditional_power != "looks" or protocol.monitoring.low_power:
        yield "monitoring", "conditional_power and low_power are for a group sequential design."
    if len(set(protocol.ratio)) > 1:
        yield "ratio", "must be equal, for this kind of design."
    if protocol.safety and len(protocol.arms) == 1:
        yield "safety", "rules compare arms, and this trial has one."
    if isinstance(design, Stratified) != bool(endpoint.strata):
        yield "endpoint.strata", "go with the kind stratified-single-arm, and no other of its like."
    if not endpoint.higher_is_better and isinstance(
        design, SingleArm | Stratified | TwoStageRandomized
    ):
        yield "endpoint.higher_is_better", "must be true: write the good outcome as 1."
    if isinstance(design, Bayesian) and design.stop_below and not endpoint.higher_is_better:
        yield "design.stop_below", "is for responses. Few toxicities are no reason to stop."
    if isinstance(design, Reassessment) and len(design.skeleton) != len(protocol.arms):
        yield "design.skeleton", "must have one value for each of arms, which are the doses."
    if isinstance(design, InOrder):
        yield from _dropout_refusals(protocol, design)


def counts_toxicities(protocol: Protocol) -> bool:
    """Whether the outcome 1 of an early-phase trial is a toxicity, and not a response."""
    return isinstance(protocol.design, DoseFinding) or not protocol.endpoint.higher_is_better


def _dropout_refusals(protocol: Protocol, design: InOrder) -> Iterator[tuple[str, str]]:
    """A subject who leaves never counts in the treatment's favor."""
    if counts_toxicities(protocol) and design.dropouts == "non-responders":
        yield (
            "design.dropouts",
            'must be "replaced" or "toxicities". The outcome here is a toxicity, and a subject '
            "who left has not shown that the treatment is safe.",
        )
    if not counts_toxicities(protocol) and design.dropouts == "toxicities":
        yield "design.dropouts", 'must be "replaced" or "non-responders", for a response.'
