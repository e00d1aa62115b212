"""Decodes one frame, given the frames that it refers to."""

from collections.abc import Mapping

import numpy as np

from ..common.errors import StreamError
from ..common.frames import Canvas, StoredFrame
from ..common.syntax.coder import Role
from ..common.syntax.coding import Coding
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..common.workspace import Workspace
from .analysis import Inspector
from .picture import Listing, decode_picture

__all__ = ["FrameDecoder", "StoredFrame"]


class FrameDecoder:
    """Threads may share one: a call touches only its own frame, and the kernels release the GIL."""

    def __init__(self, sequence: SequenceHeader) -> None:
        self._sequence = sequence
        self._pool: list[Canvas] = []

    def decode(
        self, header: FrameHeader, data: bytes, references: Mapping[int, StoredFrame], *,
        inspect: bool = False, trace: bool = False,
    ) -> StoredFrame:  # fmt: skip
        """`references` is keyed by offset. `inspect` and `trace` fill in the frame's `analysis`."""
        frame = self.reconstruct(header, data, references, inspect=inspect, trace=trace)
        if frame.checksum() != header.checksum:
            raise StreamError("the decoded picture does not match its checksum")
        return frame

    def reconstruct(
        self, header: FrameHeader, data: bytes, references: Mapping[int, StoredFrame], *,
        inspect: bool = False, trace: bool = False,
    ) -> StoredFrame:  # fmt: skip
        """As `decode`, but blind to the checksum. Any payload at all gives some picture."""
        frame = StoredFrame(self._sequence, self._pool)
        for picture, payload in zip(header.pictures, header.payloads(data), strict=True):
            workspace = Workspace(picture, frame, references, Coding())
            workspace.attach(Role.READ, np.frombuffer(payload, np.uint8))
            inspector = Inspector(workspace, trace) if inspect or trace else None
            decode_picture(workspace.coding, inspector.listing if inspector else Listing())
            workspace.deblock()
            workspace.finish(header.kept or len(header.pictures) > 1 or inspect)
            if inspector:
                frame.analysis += (inspector.analysis(),)
        return frame

    def output(self, frame: StoredFrame) -> tuple[np.ndarray, ...]:
        return frame.output()
