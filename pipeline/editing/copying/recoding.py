"""Codes the frames at a cut's border again, to fit the sequence header of those that are copied."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from statistics import median
from typing import Any

from ....common.errors import InputError
from ....common.syntax.grain import Grain
from ....common.syntax.headers import FrameHeader, SequenceHeader
from ....common.tracks.notes import pack_notes
from ....common.video import CodedFrame, Display
from ....encoder.opening import open_encoder
from ....encoder.results import EncodedFrame
from ....encoder.search.effort import STEPS
from ....encoder.settings import TOOLS, Settings, with_needs
from .original import Gop, Original

FINER = 6  # than the finest quantiser in the headers of the frames that are replaced
COARSEST_QP = 16  # about 46 dB from those frames, however poor they are
# Someone waits for these few seconds of video, and their size hardly counts.
HASTY_SEARCH: dict[str, Any] = {
    "thresholds": (3, 100, 3, 0, 0, 0.3),  # quarters are always tried: 64 points lose fine detail
    "smallest_log": 5,
    "merges": 2,
    "references": 1,
    "short_taps": True,
    "bdof_trials": 0,
    "kinds": 1,
    "split_transforms": False,
    "merge_margin": 1.0,
    "motion_level": 2,
    "alf_tiles": 1,
    "alf_threshold": 1e9,
    "dependent_layers": 0,
}
# Each picture is as good as the next, and keeps faint detail that an encode would give up.
EVEN_QUALITY = {"cascade": 0.0, "lambda_scale": 0.04, "rounding": 0.38}
# The tools that the encoder must know of if the header has them. It may leave the others unused.
_BINDING = {"dependent-quant", "quant-switch", "coring", "scan-switch", "field", "motion-table"}
_NOT_EXACT = "frames cannot be coded exactly with this stream's tools; use --key-frames"


def settings_for(sequence: SequenceHeader, like: Gop, threads: int | None) -> Settings:
    """For frames that are valid under this header, and lose nothing visible of such a GOP's."""
    if sequence.sliced:
        return Settings(lossless=True, keyint=len(like.frames), threads=threads)
    if sequence.lossless and sequence.profile.merge_candidates <= 1:
        # A merged block can then have no residual, and the search may find no exact one.
        raise InputError(_NOT_EXACT)
    headers = like.headers.values()
    finest_qp = min(picture.qp for header in headers for picture in header.pictures)
    as_fields = sequence.format.interlaced and median(len(each.pictures) for each in headers) > 1
    flags = sequence.flags
    tools = frozenset(need for tool in flags & _BINDING for need in with_needs(tool))
    needs_trellis = "dependent-quant" in flags and "quant-switch" not in flags
    overrides = HASTY_SEARCH | EVEN_QUALITY | {"trellis": needs_trellis, "bi_prediction": False}
    if sequence.profile.merge_candidates <= 1:  # only a block with its own vector has a residual
        overrides["thresholds"] = (0,) * STEPS
    return Settings(
        lossless=sequence.lossless,
        qp=None if sequence.lossless else min(max(finest_qp - FINER, 0), COARSEST_QP),
        preset="fast",
        tune="psnr",
        bframes=0,
        keyint=len(like.frames),
        enable=tools,
        disable=frozenset(TOOLS.keys() - tools),
        structure="field" if as_fields and "field" in tools else "frame",
        threads=threads,
        overrides=overrides,
    )


def recoded(original: Original, frames: range) -> Iterator[CodedFrame]:
    """In coding order, from a key frame on, with their own numbers. They must lie in one GOP."""
    gop = original.gop_of(frames.start)
    sequence = original.sequence
    settings = settings_for(sequence, gop, original.threads)
    notes: dict[int, bytes] = {}

    def in_place(result: EncodedFrame) -> CodedFrame:
        if sequence.lossless and any(result.squared_errors):  # the header forces a loop filter
            raise InputError(_NOT_EXACT)
        number = frames[result.coded.number]
        data = _with_grain(sequence, result.coded.data, gop.headers[number].grain)
        return replace(result.coded, number=number, data=data, notes=notes.pop(number))

    with (
        closing(open_encoder(sequence.format, settings, live=False, header=sequence)) as encoder,
        closing(original.reader.decode(frames.start, len(frames))) as old_frames,
    ):
        for old in old_frames:
            notes[old.number] = pack_notes(old.frame)
            as_coded = Display(field_order=gop.headers[old.number].pictures[0].scan)
            yield from map(in_place, encoder.push(replace(old.frame, display=as_coded)))
        yield from map(in_place, encoder.drain())


def _with_grain(sequence: SequenceHeader, data: bytes, grain: Grain | None) -> bytes:
    if grain is None:
        return data
    header = FrameHeader.parse(sequence, data)
    return replace(header, grain=grain).to_bytes(sequence) + data[header.size :]
