"""The guard is a pure function: no test here opens a connection."""

from ipaddress import ip_address

import pytest

from trialwatch.alerts.outbound.addresses import AddressNotAllowedError, check_target

PUBLIC = "93.184.216.34"


def allowed(*addresses, scheme="https", allow=""):
    try:
        check_target(scheme, "hooks.example", list(map(ip_address, addresses)), allow)
    except AddressNotAllowedError:
        return False
    return True


@pytest.mark.parametrize(
    "address",
    [
        *["127.0.0.1", "10.1.2.3", "192.168.0.1", "169.254.1.1", "100.64.0.1", "0.0.0.0"],
        *["224.0.0.1", "::1", "fe80::1", "fd00::1", "fec0::1", "ff02::1", "::ffff:10.0.0.1"],
        *["64:ff9b::a00:1", "2002:a00:1::", "::10.0.0.1"],
    ],
)
def test_an_address_that_is_not_public_is_refused_even_beside_a_public_one(address):
    assert not allowed(PUBLIC, address)


def test_a_public_address_needs_https():
    assert allowed(PUBLIC) and not allowed(PUBLIC, scheme="http")


@pytest.mark.parametrize("allow", ["10.0.0.0/8", "other, Hooks.Example", "10.1.2.3"])
def test_the_operator_can_allow_a_network_or_a_host(allow):
    assert allowed("10.1.2.3", scheme="http", allow=allow)
    assert not allowed("10.1.2.3", allow="10.2.0.0/16,example")
