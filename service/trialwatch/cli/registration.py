"""The `trial add` and `trial amend` commands."""

from trialwatch.cli.parameters import (
    Json,
    ProtocolFile,
    all_or_nothing,
    open_installation,
    read_file,
)
from trialwatch.cli.terminal import print_receipt


def add_trial(file: ProtocolFile, json: Json = False) -> None:
    """Register a trial from its protocol."""
    from trialwatch.designs import read_protocol
    from trialwatch.operations import registration

    with all_or_nothing():
        content, name = read_file(file)
        protocol = read_protocol(content, name)
        with open_installation() as installation:
            print_receipt(registration.add_trial(installation, protocol, content), json)


def amend_trial(file: ProtocolFile, json: Json = False) -> None:
    """Replace a trial's protocol. Every version is kept, and a frozen design cannot change."""
    from trialwatch.designs import read_protocol
    from trialwatch.operations import registration

    with all_or_nothing(), open_installation() as installation:
        content, name = read_file(file)
        protocol = read_protocol(content, name)
        print_receipt(registration.amend_trial(installation, protocol.id, protocol, content), json)
