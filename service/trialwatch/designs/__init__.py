"""The designs of trials: when a look is due, what its data mean, and what may change.

Each family of designs has a folder. Nothing here reads the database or holds a key.
"""

from trialwatch.designs.design import Design
from trialwatch.designs.protocol_file import protocol_from_json, read_protocol
from trialwatch.designs.registry import design_of

__all__ = ["Design", "design_of", "protocol_from_json", "read_protocol"]
