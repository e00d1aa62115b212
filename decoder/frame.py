"""Decodes one frame, given the frames that it refers to: first its syntax, then its samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from math import prod
from typing import Any

import numpy as np

from ..common.buffers.frames import FrameBuffer, StoredFrame
from ..common.buffers.workspace import PictureScratch, Workspace
from ..common.errors import StreamError
from ..common.output.grain import with_grain
from ..common.picture.bands import cut_bands
from ..common.runtime.scheduler import Steps, ThreadTask, run_alone
from ..common.syntax.coder import Role
from ..common.syntax.coding import Coding
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..jit.language import pointer
from .analysis import Inspector
from .parsing import parse_picture
from .reconstruction import Output, finish_bands, join_bands, reconstruct_bands, reconstruct_picture

__all__ = ["FrameDecoder", "StoredFrame"]

WHOLE_FRAMES = 2  # threads that frames alone keep busy
SAMPLES_PER_PART = 250_000  # fewer would spend more time under the GIL than they save


@dataclass(frozen=True)
class ParsedFrame:
    header: FrameHeader
    frame: StoredFrame  # has what later frames are parsed with, but no samples yet
    pictures: list[Workspace]


class FrameDecoder:
    """Threads may share one: a call touches only its own frame, and the kernels release the GIL."""

    def __init__(self, sequence: SequenceHeader, threads: int = 1, grain: bool = True) -> None:
        self._sequence, self._grain = sequence, grain
        self._buffer_pool: list[FrameBuffer] = []
        self._scratch_pool: list[PictureScratch] = []
        self.shares_frames = threads > WHOLE_FRAMES
        self._parts = min(threads, prod(sequence.coded_size) // SAMPLES_PER_PART)
        self._shapes = sequence.format.plane_shapes
        self._ends = list(accumulate(map(prod, self._shapes)))

    def decode(
        self,
        header: FrameHeader,
        data: bytes,
        references: Mapping[int, StoredFrame],
        *,
        inspect: bool = False,
        trace: bool = False,
    ) -> StoredFrame:
        """`references` is keyed by offset. `inspect` and `trace` fill in the frame's `analysis`."""
        parsed = self.parse(header, data, references, inspect, trace)
        run_alone(self.reconstruct(parsed, shown=False))
        self.check(parsed)
        return parsed.frame

    def parse(
        self,
        header: FrameHeader,
        data: bytes,
        references: Mapping[int, StoredFrame],
        inspect: bool = False,
        trace: bool = False,
    ) -> ParsedFrame:
        """The references need only be parsed. Any payload at all gives some picture."""
        frame, pictures = StoredFrame(self._sequence, self._buffer_pool), []
        for picture, payload in zip(header.pictures, header.payloads(data), strict=True):
            workspace = Workspace(picture, frame, references, Coding(), self._scratch_pool)
            workspace.attach(Role.READ, np.frombuffer(payload, np.uint8))
            inspector = Inspector(workspace, trace) if inspect or trace else None
            blocks = parse_picture(workspace.coding, workspace.scratch.block_buffer)
            if header.kept or picture is not header.pictures[-1] or inspect:
                workspace.save_contexts()
            if inspector:
                frame.analysis += (inspector.analysis(blocks),)
            pictures.append(workspace)
        return ParsedFrame(header, frame, pictures)

    def reconstruct(self, parsed: ParsedFrame, shown: bool) -> Steps[tuple[np.ndarray, ...]]:
        """The references must be complete. Gives the visible samples of a `shown` frame."""
        output, planes = Output(), ()
        grain = parsed.header.grain if self._grain else None
        if shown and self._sequence.format.bit_depth == 8 and not grain:
            output, planes = self._new_output()
        for workspace in parsed.pictures:
            workspace.weight_references()
            parts = self._parts // len(parsed.pictures)
            if self.shares_frames and parts > 1:
                yield _share_reconstruction(workspace, output, parts)
            else:
                reconstruct_picture(workspace.picture, workspace.scratch.block_buffer, output)
        if planes or not shown:
            return planes
        return with_grain(parsed.frame, grain, parsed.header.pictures[0].scan).output()

    def check(self, parsed: ParsedFrame) -> None:
        if parsed.frame.checksum() != parsed.header.checksum:
            raise StreamError("the decoded picture does not match its checksum")

    def _new_output(self) -> tuple[Output, tuple[np.ndarray, ...]]:
        samples = np.empty(self._ends[-1], np.uint8)
        rows, columns = zip(*self._shapes, strict=True)
        planes = tuple(
            samples[end - height * width : end].reshape(height, width)
            for end, (height, width) in zip(self._ends, self._shapes, strict=True)
        )
        return Output(samples=pointer(samples), rows=rows, columns=columns), planes


def _share_reconstruction(
    workspace: Workspace, output: Output, parts: int
) -> list[ThreadTask[Any]]:
    picture, block_buffer = workspace.picture, workspace.scratch.block_buffer
    tasks, above = list[ThreadTask[Any]](), list[ThreadTask[Any]]()
    for run in cut_bands(workspace.bands, parts):
        inter = ThreadTask(partial(reconstruct_bands, picture, block_buffer, *run, True, False))
        above = [ThreadTask(partial(join_bands, picture, block_buffer, *run), [inter, *above])]
        tasks += [inter, *above, ThreadTask(partial(finish_bands, picture, output, *run), above)]
    return tasks
