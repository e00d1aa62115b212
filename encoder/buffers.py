"""What the encoder keeps beside the frames that it shares with the decoder."""

from ..common.buffers.frames import FrameBuffer, RecycledFrame
from ..common.syntax.headers import SequenceHeader


class ReconFrame(RecycledFrame):
    """A frame as the decoder will have it, with what its search passes on to later ones."""

    def __init__(self, sequence: SequenceHeader, pool: list[FrameBuffer]) -> None:
        super().__init__(sequence, pool)
        self.warp_rest = 0  # descendants of this frame that need not look for a warp
