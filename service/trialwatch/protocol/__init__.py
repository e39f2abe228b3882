"""The protocol file's tables, as checked models.

Each design and each kind of endpoint brings its own table, so a whole file is read by
`trialwatch.designs.read_protocol`.
"""

from trialwatch.protocol.model import Protocol
from trialwatch.protocol.recipients import Recipient

__all__ = ["Protocol", "Recipient"]
