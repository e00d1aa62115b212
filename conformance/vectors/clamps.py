"""Vectors for three clamps that no choice of a well-behaved writer reaches."""

from collections.abc import Iterator
from random import Random
from typing import Any

import numpy as np

from ...common.dsp.alf import ALF_TAPS
from ...common.picture.alf import CLIP_INDICES
from ...common.picture.state import MAX_ALF_FILTERS, MAX_QP, Modes, SideInfo
from ...common.syntax.coder import (
    SIGNED_CONTEXTS,
    code_bits,
    code_signed,
    code_uniform,
    transfer_bit,
)
from ...common.syntax.headers import FrameHeader, PictureHeader, Structure, link_pictures
from ...common.video import Chroma, CodedFrame, FieldOrder, Frame, VideoFormat
from ...decoder.frame import FrameDecoder
from ...encoder.sequence import SequenceEncoder
from ...encoder.settings import Settings
from ...jit.language import pointer, view
from ..generation.choices import DecisionOdds, RandomWriter
from ..generation.generator import FrameGenerator, pack_stream
from .designs import make_sequence

_BUSY = DecisionOdds(wild=0.3, coded=1)
_PLAIN: dict[str, Any] = {"structure": Structure.FRAME, "scan": FieldOrder.PROGRESSIVE}


class _FallingWriter(RandomWriter):
    """Believes the quantiser higher than it is, and so sends too large a fall."""

    def _modes(self) -> Modes:
        modes = super()._modes()
        self._picture.qp = MAX_QP
        modes.cell.qp = 0
        return modes


class _AveragingWriter(RandomWriter):
    """Skips with the first candidate, which is a zero vector to each side in time."""

    def _modes(self) -> Modes:
        modes = Modes()
        modes.merge = modes.cell.skip = True
        return modes


class _SteepWriter(RandomWriter):
    """Sends an ALF tap that no record can hold, for a picture of one tile and one plane."""

    def _close(self, side: SideInfo) -> None:
        coder = self._coding.coder
        contexts = self._coding.contexts
        code_bits(coder, 1, 1)  # the plane uses ALF
        code_uniform(coder, 0, MAX_ALF_FILTERS)  # with one filter
        code_uniform(coder, 0, CLIP_INDICES)
        for tap in range(ALF_TAPS):
            ring = (tap >= 2) + (tap >= 6)
            ring_contexts = pointer(view(contexts.alf_tap), SIGNED_CONTEXTS * ring)
            code_signed(coder, ring_contexts, 0 if tap else 200)
        transfer_bit(coder, contexts.alf_tile[2], 1)  # on in the tile


def _key_frame(tools: list[str], writer: type[RandomWriter]) -> bytes:
    sequence = make_sequence(tools, (32, 32), chroma="400", bit_depth=10)
    generator = FrameGenerator(sequence, Random(0), _BUSY, noise=0, writer=writer)
    header = FrameHeader(pictures=(PictureHeader(**_PLAIN, links=(), qp=30, adaptive_qp=True),))
    data, _ = generator.frame(header, {})
    return pack_stream(sequence, [CodedFrame(0, 0, True, data)])


def _steep_bdof() -> bytes:
    """Stripes of period 4 that move a little have the steepest gradients and gaps everywhere."""
    video = VideoFormat(width=32, height=32, chroma=Chroma.MONO, bit_depth=10)
    settings = Settings(qp=4, bframes=1, format_version=1, tune="psnr", threads=1)
    encoder = SequenceEncoder(video, settings)
    x = np.arange(32) + np.zeros((32, 1))
    stripes = (512 + 500 * np.sin(np.pi * (x / 2 + 1 / 4 + n / 6)) for n in (-1, 0, 1))
    frames = [Frame((np.rint(luma).astype(np.uint16),), n) for n, luma in enumerate(stripes)]
    results = [done for frame in frames for done in encoder.push(frame)]
    results += encoder.flush()
    encoder.close()
    sequence = encoder.header
    first = results[0].coded
    last = results[1].coded  # the frame between them is replaced below
    decoder = FrameDecoder(sequence)
    past = decoder.decode(FrameHeader.parse(sequence, first.data), first.data, {})
    future = decoder.decode(FrameHeader.parse(sequence, last.data), last.data, {-2: past})
    links = link_pictures((Structure.FRAME,), 0, (-1, 1))
    header = FrameHeader(
        held=(-1, 1), used=(-1, 1), pictures=(PictureHeader(**_PLAIN, links=links),)
    )
    generator = FrameGenerator(sequence, Random(0), _BUSY, noise=0, writer=_AveragingWriter)
    data, _ = generator.frame(header, {-1: past, 1: future})
    return pack_stream(sequence, [first, last, CodedFrame(1, 1, False, data)])


def clamp_streams() -> Iterator[tuple[str, str, bytes]]:
    """Each vector's name, what it proves, and its bytes."""
    yield "clamp-quantiser", "A quantiser that falls below 0", _key_frame([], _FallingWriter)
    yield "clamp-tap", "An ALF tap above 127", _key_frame(["wiener"], _SteepWriter)
    yield "clamp-flow", "The cap on BDOF's dividend", _steep_bdof()
