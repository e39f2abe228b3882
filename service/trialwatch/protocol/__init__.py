"""The protocol file, as checked models."""

from trialwatch.protocol.model import Protocol
from trialwatch.protocol.reading import read_protocol
from trialwatch.protocol.recipients import Recipient

__all__ = ["Protocol", "Recipient", "read_protocol"]
