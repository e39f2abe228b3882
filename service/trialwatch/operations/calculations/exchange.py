"""What the server and a calculator's process send to each other, and the process's budget."""

import enum
import struct

CPU_SECONDS = 5.0
MEMORY_BYTES = 300 * 2**20  # beyond what the libraries take
ANSWER_BYTES = 20 * 2**20

# Each comes before a body of the length that it gives last.
REQUEST = struct.Struct("!100sdQQ")  # the method, its CPU seconds and its bytes of memory
ANSWER = struct.Struct("!BQ")  # the outcome


class CalculationOutcome(enum.IntEnum):
    """How a calculation ended, which says whether the reply holds a result or an error message."""

    RESULT = 0  # the body is the result as JSON
    BAD_INPUT = 1  # the body is the message for the caller
    FAILURE = 2  # the body is an account for the log
    TOO_LARGE = 3
