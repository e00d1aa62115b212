"""Decodes one frame, given the frames that it refers to: first its syntax, then its samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from math import prod
from typing import Any

import numpy as np

from ..common.errors import StreamError
from ..common.frames import Canvas, StoredFrame
from ..common.output.grain import with_grain
from ..common.picture.bands import cut_bands
from ..common.runtime.scheduler import Steps, Task, run_alone
from ..common.syntax.coder import Role
from ..common.syntax.coding import Coding
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..common.workspace import Room, Workspace
from ..jit.language import pointer
from .analysis import Inspector
from .painting import Output, finish_bands, join_bands, paint_picture, reconstruct_bands
from .parsing import parse_picture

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
        self._canvases: list[Canvas] = []
        self._rooms: list[Room] = []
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
        run_alone(self.paint(parsed, shown=False))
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
        frame, pictures = StoredFrame(self._sequence, self._canvases), []
        for picture, payload in zip(header.pictures, header.payloads(data), strict=True):
            workspace = Workspace(picture, frame, references, Coding(), self._rooms)
            workspace.attach(Role.READ, np.frombuffer(payload, np.uint8))
            inspector = Inspector(workspace, trace) if inspect or trace else None
            blocks = parse_picture(workspace.coding, workspace.room.transcript)
            if header.kept or picture is not header.pictures[-1] or inspect:
                workspace.bequeath()
            if inspector:
                frame.analysis += (inspector.analysis(blocks),)
            pictures.append(workspace)
        return ParsedFrame(header, frame, pictures)

    def paint(self, parsed: ParsedFrame, shown: bool) -> Steps[tuple[np.ndarray, ...]]:
        """The references must be painted. Gives the visible samples of a frame that is `shown`."""
        output, planes = Output(), ()
        grain = parsed.header.grain if self._grain else None
        if shown and self._sequence.format.bit_depth == 8 and not grain:
            output, planes = self._new_output()
        for workspace in parsed.pictures:
            workspace.relight()
            parts = self._parts // len(parsed.pictures)
            if self.shares_frames and parts > 1:
                yield _share_painting(workspace, output, parts)
            else:
                paint_picture(workspace.picture, workspace.room.transcript, output)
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


def _share_painting(workspace: Workspace, output: Output, parts: int) -> list[Task[Any]]:
    picture, transcript = workspace.picture, workspace.room.transcript
    tasks, above = list[Task[Any]](), list[Task[Any]]()
    for run in cut_bands(workspace.bands, parts):
        inter = Task(partial(reconstruct_bands, picture, transcript, *run, True, False))
        above = [Task(partial(join_bands, picture, transcript, *run), [inter, *above])]
        tasks += [inter, *above, Task(partial(finish_bands, picture, output, *run), above)]
    return tasks
