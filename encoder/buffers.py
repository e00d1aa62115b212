"""What the encoder keeps beside the frames and the scratch that it shares with the decoder."""

import numpy as np

from ..common.buffers.frames import FrameBuffer, StoredFrame
from ..common.syntax.headers import SequenceHeader
from ..jit.language import aligned_array
from .search.state import Search

BYTES_PER_SAMPLE = 4  # room for the payload: over twice what lossless 10-bit noise takes


class ReconFrame(StoredFrame):
    """A frame as the decoder will have it, with what its search passes on to later ones."""

    def __init__(self, sequence: SequenceHeader, pool: list[FrameBuffer]) -> None:
        super().__init__(sequence, pool)
        self.warp_rest = 0  # descendants of this frame that need not look for a warp


class SearchBuffers:
    """Working memory for coding any one picture. It is pooled, since new pages are costly."""

    def __init__(self, target: StoredFrame) -> None:
        height = target.sequence.coded_size[1]
        superblock_rows = -(-height >> target.sequence.profile.max_block_log)
        self.rows = aligned_array(Search, superblock_rows)
        samples = sum(plane.size for plane in target.buffer.planes)
        self.payload = np.empty(BYTES_PER_SAMPLE * samples + 4096, np.uint8)
