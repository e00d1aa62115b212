"""The reference decoder: docs/format/ as plain, slow Python, in files that follow its clauses.

It shares no code with the codec, so that each checks the other. Functions carry the names of the
specification, and their docstrings its clause numbers.
"""

from .notation import InvalidStream
from .process import decode

__all__ = ["InvalidStream", "decode"]
