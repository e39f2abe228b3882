"""Treatment codes coming in. They are checked against the protocol's ratio, and sealed."""

from trialwatch.blinded import protocols
from trialwatch.feeds import FeedLayout, File, read_codes
from trialwatch.feeds.parsing.file_table import misspelled_ids
from trialwatch.feeds.receipt_remarks import ReceiptRemarks
from trialwatch.installation import Installation
from trialwatch.operations.intake import deliveries
from trialwatch.operations.receipts import CodeReceipt
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.store import due_times, snapshots
from trialwatch.unblinded import codes, ratio_check
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.wording import counted

_UNLIKELY = "The arms' shares of these codes are unlikely under the protocol's ratio. Check both."
_MISFIT = "These codes cannot fit the protocol's ratio: the arms' shares are too far from it."
_MISFIT_CONFIRMED = f"{_MISFIT} They are used, as they were confirmed."
_MISFIT_HELD = (
    f"{_MISFIT} They are held, and not used. If they are right, the statistician can send them "
    "again and confirm them (--confirm). If the ratio has changed, amend the protocol first."
)


def receive_codes(
    installation: Installation,
    trial_id: str,
    file: File,
    *,
    reading: ReadingOptions | None = None,
    confirm: bool = False,
) -> CodeReceipt:
    """Store treatment codes. Unless confirmed, those that change or misfit the ratio are held."""
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    remarks = ReceiptRemarks()
    arrived = read_codes(file, FeedLayout.for_other_files(protocol, reading), remarks)
    with installation.writing(trial_id) as tx:
        due_times.wake(tx)
        vault = installation.vault(tx)
        erased = deliveries.erased_among(installation, tx, arrived, remarks)
        arrived = {id_: code for id_, code in arrived.items() if id_ not in erased}
        book = codes.load_codes(tx, vault)
        records = ClosedRecords(tx, vault)
        likely = ratio_check.fits(records, book, arrived, ratio_check.UNLIKELY)
        fits = ratio_check.fits(records, book, arrived, ratio_check.IMPOSSIBLE)
        counts = codes.receive(tx, vault, book, arrived, confirm=confirm, trusted=fits)
        last = snapshots.latest(tx)
        subjects = snapshots.having(tx, last.number, "randomized_on") if last else []
    if not fits:
        remarks.warnings.append(_MISFIT_CONFIRMED if confirm else _MISFIT_HELD)
    elif counts.held:
        remarks.warnings.append(
            f"Held for confirmation: {counted(counts.held, 'changed code')}. Looks use the earlier "
            "codes until the statistician sends these again and confirms them (--confirm)."
        )
    if fits and not likely:
        remarks.warnings.append(_UNLIKELY)
    misspelled = misspelled_ids(arrived, set(subjects) or book.codes)
    if misspelled:
        remarks.warnings.append(
            f"Ids that differ from a known subject's only in case or spacing: {len(misspelled):,}. "
            "Their codes are not that subject's. Spell them as the extract does."
        )
    receipt = CodeReceipt(
        trial=trial_id,
        subjects=len(arrived),
        new=counts.new,
        unchanged=counts.unchanged,
        replaced=counts.replaced,
        held=counts.held,
    )
    return receipt.with_remarks(remarks)
