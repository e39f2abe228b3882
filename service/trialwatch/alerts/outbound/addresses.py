"""Which addresses a request may go to: public ones over HTTPS, and what the operator allows."""

from collections.abc import Sequence
from ipaddress import IPv4Address, IPv6Address, ip_network

Address = IPv4Address | IPv6Address

# Python calls these global, but they are local or can wrap a private IPv4 address.
_NOT_PUBLIC = [
    ip_network(network) for network in ("::/96", "64:ff9b::/96", "2002::/16", "fec0::/10")
]


class AddressNotAllowedError(Exception):
    """An address may not be reached. The text goes on from a subject such as "The webhook"."""


def check_target(scheme: str, host: str, addresses: Sequence[Address], allow: str) -> None:
    """Refuse a host unless every address that it resolves to may be reached.

    `allow` lists hosts and networks, separated by commas.
    """
    entries = [entry.strip().lower() for entry in allow.split(",")]
    if host.lower() in entries:
        return
    for address in map(_unwrapped, addresses):
        if any(_within(address, entry) for entry in entries):
            continue
        if scheme != "https" or not _is_public(address):
            raise AddressNotAllowedError(
                "is not a public HTTPS address. "
                "To allow it, add its host to TRIALWATCH_WEBHOOK_ALLOW"
            )


def _unwrapped(address: Address) -> Address:
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address


def _is_public(address: Address) -> bool:
    special = address.is_multicast or any(address in network for network in _NOT_PUBLIC)
    return address.is_global and not special


def _within(address: Address, entry: str) -> bool:
    try:
        return address in ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        return False
