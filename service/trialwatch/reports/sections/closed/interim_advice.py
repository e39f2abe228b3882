"""What an adaptive design advises after a look: which arm to select, and the new final target."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.views.closed import ClosedView
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import ClosedLook
from trialwatch.wording import counted, percent


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    yield from status_blocks(view)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    yield Text("answer", pending_advice(view))


def pending_advice(view: ClosedView) -> str:
    """Return the latest look's advice until a decision after it is released, and then ""."""
    look = view.latest_look
    if look is None or any(release.after_look >= look.number for release in view.decisions):
        return ""
    return advice_sentences(look)


def advice_sentences(look: ClosedLook, *, pending: bool = True) -> str:
    """Return a look's advice, or "" if it gave none. While `pending`, it says what is awaited."""
    advice = look.advice
    if advice is None:
        return ""
    sentences = []
    if len(look.comparisons) > 1:
        sentences.append(f"The best arm at look {look.number} is {advice.arm}.")
        if pending:
            sentences.append(
                "Selecting it is advice until the committee records which arms it drops."
            )
    if advice.target is None:
        return " ".join(sentences)

    target = counted(advice.target, look.unit)
    planned_power = percent(advice.planned_power)
    sentences.append(f"The result of look {look.number} is in the {advice.zone} zone.")
    if advice.target == advice.planned_target:
        sentences.append(
            f"The final target stays at {target}, where conditional power is "
            f"{planned_power} if the trend holds."
        )
    else:
        sentences.append(
            f"The rule raises the final target from {advice.planned_target:,} to {target}, and "
            f"conditional power from {planned_power} to {percent(advice.new_power)} if the trend "
            "holds."
        )
    if pending:
        sentences.append("The final look waits until the committee releases its decision.")
    return " ".join(sentences)
