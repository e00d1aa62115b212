"""Frame pictures or field pictures, judged by coding a few narrowed frames in both ways.

Narrowing keeps the lines, and so the combing, and it keeps fast motion within the picture.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.runtime.scheduler import Steps
from ...common.syntax.headers import structures
from ...common.video import Chroma
from ..analysis.source import SourceFrame
from ..buffers import ReconFrame
from ..coding.frame import FrameEncoder
from ..planning.plan import FramePlan
from ..planning.quantisers import lambda_at
from ..presets.recipe import Recipe, make_recipe
from ..settings import Settings

LONGEST_SPAN = 8  # frames from the trial's key frame to its anchor
KEY_SHARE = 1 / 32  # of a scene's frames
# Columns of a narrowed frame; fewer give too few bits to judge by.
NARROWEST = 160
WIDEST = 240
STRIPS = 3
STRIP_ROWS = 96
HYSTERESIS = 0.02  # favours the structure of the group before
HEADER_BYTES = 6  # of a picture; they count for little at full size
_IDLE_TOOLS = {
    "wiener",
    "wedge",
    "affine",
    "amvr",
    "ternary-split",
    "joint-chroma",
    "trellis",
    "propagation",
    "prefilter",
    "light",
    "palette",
    "block-copy",
}


def _narrowed(source: SourceFrame) -> np.ndarray:
    """Strips of the luma, with runs of columns averaged: 4 in SD."""
    luma = source.frame.buffer.planes[0]
    if len(luma) > STRIPS * STRIP_ROWS:
        middles = (np.arange(STRIPS) * 2 + 1) * len(luma) // (2 * STRIPS)
        tops = (middles - STRIP_ROWS // 2) // 2 * 2  # even, to keep the fields' parity
        luma = np.vstack([luma[top : top + STRIP_ROWS] for top in tops])
    width = luma.shape[1]
    run = max(-(-width // WIDEST), min(width // NARROWEST, 4))
    end = width // run * run
    return sum(luma[:, column:end:run].astype(np.uint16) for column in range(run)) // run  # pyright: ignore[reportReturnType]


class StructureTrial:
    """`frames` follow one another. One frame of each layer is coded, and stands for its layer."""

    def __init__(self, frames: Sequence[SourceFrame], recipe: Recipe, level: float) -> None:
        layers = min(len(frames) - 1, LONGEST_SPAN).bit_length()
        span = 1 << (layers - 1)
        # In coding order, such as 0, 8, 4, 2, 1. Each stands for its share of a scene's frames.
        self._numbers = [0, *(span >> layer for layer in range(layers))]
        self._shares = [KEY_SHARE, 1 / span, *(0.5 / number for number in self._numbers[2:])]
        self._frames = [frames[number] for number in self._numbers]
        self._recipe = recipe
        self._scan = frames[-1].scan
        self._level = round(level)  # so that the quantisers of frames and of fields round alike

    def field_advantage(self) -> Steps[float]:
        """What field pictures save in rate and distortion, as a share of the frames' bits."""
        lumas = list(map(_narrowed, self._frames))
        recipe = self._quick_recipe(*lumas[0].shape)
        plans = self._plan(lumas, recipe)
        frame_bits, frame_error = yield from self._code(recipe, plans, as_fields=False)
        field_bits, field_error = yield from self._code(recipe, plans, as_fields=True)
        second_headers = 8 * HEADER_BYTES * sum(self._shares)
        saved_bits = frame_bits + second_headers - field_bits
        saved_error = frame_error - field_error
        return (saved_bits + saved_error / lambda_at(self._level, recipe)) / frame_bits

    def _quick_recipe(self, height: int, width: int) -> Recipe:
        real = self._recipe.settings
        header = self._recipe.header
        video = replace(
            header.format,
            width=width,
            height=height,
            chroma=Chroma.MONO,
            bit_depth=header.profile.depth,
            field_order=self._scan,
        )
        settings = Settings(
            preset="fast",
            tune="psnr",
            lossless=real.lossless,
            disable=real.disable | _IDLE_TOOLS,
            svmc_modes=real.svmc_modes,
            threads=1,
            overrides={"depth": header.profile.depth},
        )
        return make_recipe(video, settings)

    def _code(
        self, recipe: Recipe, plans: list[FramePlan], as_fields: bool
    ) -> Steps[tuple[float, float]]:
        """Gives the bits and the squared error of a mean frame."""
        encoder = FrameEncoder(recipe, keep_recon=False)
        bits = error = 0.0
        coded: dict[int, ReconFrame] = {}
        sources = {plan.number: plan.source for plan in plans}
        for plan, share in zip(plans, self._shares, strict=True):
            plan.as_fields = as_fields
            references = [sources[number] for number in plan.between]
            plan.analyse(references, structures(self._scan, as_fields), recipe.strategy)
            result, stored = yield from encoder.encode(plan, plan.source.frame, self._level, coded)
            coded[plan.number] = stored
            bits += share * 8 * len(result.coded.data)
            error += share * result.squared_errors[0]
        return bits, error

    def _plan(self, lumas: list[np.ndarray], recipe: Recipe) -> list[FramePlan]:
        sources: dict[int, SourceFrame] = {}
        plans = []
        for place, (number, luma) in enumerate(zip(self._numbers, lumas, strict=True)):
            frame = StoredFrame(recipe.header, [])
            frame.load((luma,))
            sources[number] = SourceFrame(number, number, frame)
            between = (0, 2 * number)[:place]  # none for the key frame, and one for the anchor
            layer = max(place - 1, 0)
            plan = FramePlan(sources[number], between, layer, used=between, held=between, kept=True)
            plan.spacing = number or plan.spacing
            plans.append(plan)
        return plans


def prefers_fields(own: list[float], around: list[float], before: bool | None) -> bool:
    """From the advantages measured in a group, and in its neighbours.

    The verdict stands until the next trial, so one calm or busy moment must not decide it alone.
    """
    advantages = [*own, *own, *around]  # its own count twice
    advantage = sum(advantages) / len(advantages)
    if before is not None:
        advantage += HYSTERESIS if before else -HYSTERESIS
    return advantage > 0
