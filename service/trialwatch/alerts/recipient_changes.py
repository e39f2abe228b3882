"""Replacing a trial's recipients: matching old to new, and what becomes of unsent alerts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count

from trialwatch.alerts import outbox, subscriptions
from trialwatch.alerts.notice_selection import open_notices_for
from trialwatch.alerts.subscriptions import AddressedSubscriber, Subscriber
from trialwatch.protocol import Recipient
from trialwatch.store.tables import Alert, Delivery
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault

REMOVED = "The recipient was removed."
REPLACED_BY = "The recipient was replaced by"

_Waiting = Sequence[tuple[Alert, Delivery]]

# What two recipients of one audience may share to be the same person, the surest first.
_LIKENESSES: tuple[Callable[[Recipient], object], ...] = (
    lambda each: (each.name, each.webhook, each.email),
    lambda each: (each.name, each.email is None),
    lambda each: (each.webhook, each.email),
    lambda each: each.name,
)


def replace_recipients(
    tx: Transaction, vault: Vault, recipients: Sequence[Recipient], file: bytes
) -> list[str]:
    """Store a protocol file's recipients, and make every waiting alert due for them.

    Returns a warning for each recipient that went, which is the same whatever the codes are.
    """
    before = subscriptions.addresses(tx, vault)
    waiting = outbox.outstanding(tx)
    entries = _subscribe(before, recipients, waiting)
    subscriptions.store(tx, vault, entries, file)

    after = {subscriber.key: subscriber for subscriber, _ in entries}
    for _, delivery in waiting:
        if delivery.recipient in after:
            delivery.name = after[delivery.recipient].name
            delivery.state = "pending"
            delivery.due_at = tx.now
    newcomers = [
        (subscriber, recipient) for subscriber, recipient in entries if subscriber.key not in before
    ]
    warnings: list[str] = []
    for key, gone in before.items():
        if key not in after:
            warnings += _hand_over(tx, gone, newcomers, _waiting_for(key, waiting))
    return warnings


def _subscribe(
    before: Mapping[str, AddressedSubscriber], recipients: Sequence[Recipient], waiting: _Waiting
) -> list[AddressedSubscriber]:
    """Return a subscriber for each recipient. One that was there before keeps its key."""
    matches = _match_with_earlier(before, recipients)
    keys_in_use = set(before)
    entries = []
    for place, recipient in enumerate(recipients):
        earlier = matches.get(place)
        subscriber = Subscriber(
            key=earlier.key if earlier else _new_key(recipient, keys_in_use),
            name=recipient.name,
            audience=recipient.audience,
            types=recipient.types,
            detail=recipient.detail,
            reports=recipient.reports,
        )
        keys_in_use.add(subscriber.key)
        if earlier:
            for alert, _ in _waiting_for(earlier.key, waiting):
                choice = earlier.earlier_choices.get(alert.occasion, earlier.choice)
                if choice != subscriber.choice:
                    subscriber.earlier_choices[alert.occasion] = choice
        entries.append((subscriber, recipient))
    return entries


def _match_with_earlier(
    before: Mapping[str, AddressedSubscriber], recipients: Sequence[Recipient]
) -> dict[int, Subscriber]:
    """Return who each recipient was before, by its place in the new list."""
    unclaimed = dict(before)
    found: dict[int, Subscriber] = {}
    for likeness in _LIKENESSES:
        for place, recipient in enumerate(recipients):
            alike = [
                key
                for key, (_, old) in unclaimed.items()
                if old.audience == recipient.audience and likeness(old) == likeness(recipient)
            ]
            if alike and place not in found:
                found[place], _ = unclaimed.pop(alike[0])
    return found


def _new_key(recipient: Recipient, in_use: set[str]) -> str:
    keys = (f"{recipient.audience}:{recipient.name}:{number}" for number in count(1))
    return next(key for key in keys if key not in in_use)


def _waiting_for(key: str, waiting: _Waiting) -> _Waiting:
    return [(alert, delivery) for alert, delivery in waiting if delivery.recipient == key]


def _hand_over(
    tx: Transaction,
    gone: AddressedSubscriber,
    newcomers: Sequence[AddressedSubscriber],
    waiting: _Waiting,
) -> Iterator[str]:
    """Cancel what waited for a recipient that went, and send it to those that came instead."""
    subscriber, recipient = gone
    inheriting = [
        newcomer
        for newcomer, its_recipient in newcomers
        if newcomer.audience == subscriber.audience
        or any(likeness(its_recipient) == likeness(recipient) for likeness in _LIKENESSES)
    ]
    # Only one that is sent all that the other was can be said to take its place.
    successors = [each.name for each in inheriting if _gets_all_of(each, subscriber)]
    successor_names = " and ".join(successors)
    why = f"{REPLACED_BY} {successor_names}." if successors else REMOVED
    for alert, delivery in waiting:
        outbox.cancel(tx, delivery, why)
        outbox.dispatch(tx, alert, inheriting)

    if successors:
        yield f"Any alert that waited for {subscriber.name} goes to {successor_names}."
        return
    certain = [alert.occasion for alert, _ in waiting if open_notices_for(subscriber, alert)]
    if certain:
        yield (
            f"{subscriber.name} is removed, so these alerts that waited for it are canceled: "
            f"{', '.join(certain)}. `trialwatch alerts resend` sends one to today's recipients."
        )
    if subscriber.audience != "open":
        yield (
            f"If a closed alert waited for {subscriber.name}, it is canceled, and the closed view "
            "lists it until it is acknowledged."
        )


def _gets_all_of(newcomer: Subscriber, gone: Subscriber) -> bool:
    if newcomer.audience != gone.audience:
        return False
    if newcomer.types is None:  # which means all types
        return True
    return gone.types is not None and set(gone.types) <= set(newcomer.types)
