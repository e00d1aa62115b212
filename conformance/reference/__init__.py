"""The reference decoder: docs/format/ as plain, slow Python, in files that follow its clauses.

It shares no code with the codec, so that each checks the other. Functions carry the names of the
specification, and their docstrings its clause numbers.

Each folder imports only from those above it here, and the loose files put them together:

    basics/          notation, the arithmetic decoder, tables       clauses 1, 3 and 11
    container/       packets, tracks and notes
    headers/         sequence and frame headers, reference lists    clause 2
    picture/         state, the frame store, partition, motion      1.3, 2.4 and clause 5
    reconstruction/  prediction, the residual, loop filters         clauses 6 to 9
    syntax/          side data, the block tree, modes, levels       clause 4
    slices/          lossless slices, in place of clauses 4 to 9    clause 12
    parity/          checking and mending a stream's bytes
    tracks/          sound and subtitles, as ordinary files
    provenance/      takes, the source's record, fingerprints

Start reading at process.py.
"""

from .basics.notation import InvalidStream
from .process import decode

__all__ = ["InvalidStream", "decode"]
