"""One clip through the encoder and back through the decoder, and what that came to."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common.output.arrays import visible_planes
from ...common.runtime.kernels import prepare
from ...common.syntax.headers import FrameHeader, SequenceHeader
from ...common.video import Frame, VideoFormat
from ...decoder.analysis import MODE_NAMES, PictureAnalysis
from ...decoder.frame import FrameDecoder, StoredFrame
from ...encoder.sequence import EncodedFrame, SequenceEncoder
from ...encoder.settings import TOOLS, Settings
from ..metrics import mean_squared_errors, plane_psnr
from .clips import Clip

# A codec of the MPEG-2 generation: macroblocks, an 8×8 DCT and half-sample bilinear prediction.
MACROBLOCK_CODEC = {
    "depth": 8, "max_block_log": 4, "min_block_log": 4, "max_transform_log": 3, "precision": 1,
    "interpolation": 0, "merge_candidates": 0, "chroma_qp_offset": 0, "cascade": 0,
    "bi_prediction": False, "fine_vectors": False, "field_pictures": False, "past_references": 1,
}  # fmt: skip
# The experiments keep their own search, so that tuning a preset does not move their figures.
SEARCH = {
    "thresholds": (0, 0, 0, 0, 0, 0), "hadamard": True, "early_skip": 1.0, "stop_bits": 1.5,
    "stop_coded": 30.0, "field_search": 1, "split_transforms": False, "gradient_steps": False,
    "fine_walks": 1, "mmvd_distances": 2, "kinds": 3, "bdof_trials": 1, "field_qp": 0,
    "reach": 8, "references": 2, "merges": 6, "pair_rounds": 1, "merge_margin": 0,
    "binary_margin": 1.05, "binary_nodes": 12, "intra_step": 8, "chroma_weight": 2.4,
    "estimate_weight": 1.0, "lambda_scale": 0.09, "future_references": 1, "warp_rest": 0,
    "binary_depth": 1, "intra_finalists": 2, "intra_gate": 1.5, "chroma_modes": False,
    "careful_trials": False, "frame_seeds": 0,
}  # fmt: skip
# One like H.264: blocks down to 8×8, a 4×4 transform, a skip with predicted motion, and quarter
# samples from the 6-tap filter.
H264_TOOLS = ("binary-split", "transform-split", "angular", "deblock")
H264_CODEC = {
    "min_block_log": 3, "precision": 2, "interpolation": 1, "merge_candidates": 1,
    "split_transforms": True, "halves": True, "finalists": 4, "finalist_margin": 1.3,
}  # fmt: skip


def paper_settings(
    qp: int,
    tools: Iterable[str] = (),
    *,
    svmc_modes: str = "all",
    keyint: int = 1 << 30,
    **overrides: Any,
) -> Settings:
    """IPPP at one quantiser in the macroblock codec, with no tools but `tools`."""
    enable = frozenset(tools)
    return Settings(
        qp=qp,
        tune="psnr",
        bframes=0,
        keyint=keyint,
        svmc_modes=svmc_modes,
        enable=enable,
        disable=frozenset(TOOLS) - enable,
        overrides=SEARCH | MACROBLOCK_CODEC | overrides,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """The lists have an entry for each frame, in display order."""

    clip: Clip
    frame_bits: list[int]
    errors: np.ndarray  # [frame, plane]: mean squared, between the source and the decoder's output
    analyses: list[tuple[PictureAnalysis, ...]]  # the decoder's
    decoded: list[Frame]  # empty, unless asked for
    counters: Counter[str]  # the search's
    seconds: float  # of processor time in the encoder

    @property
    def bits(self) -> int:
        return sum(self.frame_bits)

    @property
    def bitrate(self) -> float:
        """Bits per second."""
        return self.bits * float(self.clip.format.frame_rate) / len(self.frame_bits)

    @property
    def psnr(self) -> float:
        """Of luma, as in the papers."""
        return plane_psnr(float(self.errors[:, 0].mean()), self.clip.format.bit_depth)

    @property
    def inter_pictures(self) -> list[PictureAnalysis]:
        return [picture for frame in self.analyses for picture in frame if picture.kind != "I"]

    def syntax_bits(self, kind: str) -> float:
        return sum(picture.bits[kind] for picture in self.inter_pictures)

    def mode_areas(self) -> dict[str, float]:
        """The samples of the inter pictures that each mode predicts."""
        areas = np.zeros(len(MODE_NAMES))
        for blocks in (picture.blocks for picture in self.inter_pictures):
            np.add.at(areas, blocks["mode"], blocks["width"].astype(int) * blocks["height"])
        return dict(zip(MODE_NAMES, areas.tolist(), strict=True))


def run_codec(
    clip: Clip,
    settings: Settings,
    *,
    keep_frames: bool = False,
    open_encoder: Callable[[VideoFormat, Settings], SequenceEncoder] = SequenceEncoder,
) -> Run:
    """The decoder checks each picture against the encoder's checksum."""
    prepare("encoder")
    if clip.format.bit_depth > settings.overrides.get("depth", 10):
        settings = replace(settings, overrides={**settings.overrides, "depth": 10})
    started = time.process_time()
    with closing(open_encoder(clip.format, settings)) as encoder:
        encoded = [done for frame in clip.frames for done in encoder.push(frame)] + encoder.flush()
    seconds = time.process_time() - started
    errors, analyses, decoded = {}, {}, {}
    for number, frame, analysis in _decode(encoder.header, encoded):
        errors[number], analyses[number] = mean_squared_errors(clip.frames[number], frame), analysis
        if keep_frames:
            decoded[number] = frame
    encoded.sort(key=lambda frame: frame.coded.number)
    return Run(
        clip=clip,
        frame_bits=[8 * len(frame.coded.data) for frame in encoded],
        errors=np.array([errors[number] for number in sorted(errors)]),
        analyses=[analyses[number] for number in sorted(analyses)],
        decoded=[decoded[number] for number in sorted(decoded)],
        counters=sum((frame.counters for frame in encoded), Counter[str]()),
        seconds=seconds,
    )


def _decode(
    written: SequenceHeader, encoded: Sequence[EncodedFrame]
) -> Iterator[tuple[int, Frame, tuple[PictureAnalysis, ...]]]:
    sequence = SequenceHeader.parse(written.to_bytes())
    decoder, held = FrameDecoder(sequence), dict[int, StoredFrame]()
    for coded in (frame.coded for frame in encoded):
        header, number = FrameHeader.parse(sequence, coded.data), coded.number
        references = {other - number: frame for other, frame in held.items()}
        held[number] = stored = decoder.decode(header, coded.data, references, inspect=True)
        held = {number + offset: held[number + offset] for offset in header.retained}
        yield number, Frame(visible_planes(stored), coded.timestamp), stored.analysis
