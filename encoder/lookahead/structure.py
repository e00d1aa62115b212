"""Frame pictures or field pictures, judged by coding a few narrowed frames in both ways.

Narrowing keeps the lines, and so the combing, and it keeps fast motion within the picture.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.runtime.scheduler import Steps
from ...common.video import Chroma
from ..analysis.source import SourceFrame
from ..buffers import ReconFrame
from ..coding.frame import FrameEncoder
from ..planning.plan import FramePlan
from ..planning.quantisers import quantiser_step
from ..presets.recipe import Recipe, make_recipe
from ..settings import Settings

LONGEST_SPAN = 8  # frames from the trial's key frame to its anchor
KEY_SHARE = 1 / 32  # of a scene's frames
NARROWEST, WIDEST = 160, 240  # columns of a narrowed frame; fewer give too few bits to judge by
STRIPS, STRIP_ROWS = 3, 96
LOYALTY = 0.02  # favours the structure of the group before
HEADER_BYTES = 6  # of a picture; they count for little at full size
_IDLE_TOOLS = {
    "wiener",
    "wedge",
    "affine",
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
        luma = np.vstack([luma[top : top + STRIP_ROWS] for top in middles - STRIP_ROWS // 2 & -2])
    run = max(-(-luma.shape[1] // WIDEST), min(luma.shape[1] // NARROWEST, 4))
    end = luma.shape[1] // run * run
    return sum(luma[:, column:end:run].astype(np.uint16) for column in range(run)) // run  # pyright: ignore[reportReturnType]


class StructureTrial:
    """`frames` follow one another. One frame of each layer is coded, and stands for its layer."""

    def __init__(self, frames: Sequence[SourceFrame], recipe: Recipe, level: float) -> None:
        span = min(1 << (len(frames) - 1).bit_length() - 1, LONGEST_SPAN)
        self._numbers = [0, *(span >> layer for layer in range(span.bit_length()))]
        self._frames = [frames[number] for number in self._numbers]
        self._shares = [KEY_SHARE, 1 / span, *(0.5 / number for number in self._numbers[2:])]
        # At a whole level, the quantisers of frames and of fields round alike.
        self._recipe, self._level, self._scan = recipe, round(level), frames[-1].scan

    def field_advantage(self) -> Steps[float]:
        """What field pictures save in rate and distortion, as a share of the frames' bits."""
        lumas = list(map(_narrowed, self._frames))
        recipe = self._quick_recipe(*lumas[0].shape)
        plans, encoder = self._plan(lumas, recipe), FrameEncoder(recipe, keep_recon=False)
        rd_lambda = (
            recipe.strategy.lambda_scale
            * quantiser_step(self._level, recipe.header.profile.depth) ** 2
        )
        bits, errors = [0.0, 0.0], [0.0, 0.0]
        for as_fields in (False, True):
            coded: dict[int, ReconFrame] = {}
            for plan, share in zip(plans, self._shares, strict=True):
                plan.as_fields = as_fields
                result, stored = yield from encoder.encode(
                    plan, plan.source.frame, self._level, coded
                )
                coded[plan.number] = stored
                bits[as_fields] += share * 8 * len(result.coded.data)
                errors[as_fields] += share * result.squared_errors[0]
        headers = 8 * HEADER_BYTES * sum(self._shares)
        return (bits[0] + headers - bits[1] + (errors[0] - errors[1]) / rd_lambda) / bits[0]

    def _quick_recipe(self, height: int, width: int) -> Recipe:
        real, header = self._recipe.settings, self._recipe.header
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

    def _plan(self, lumas: list[np.ndarray], recipe: Recipe) -> list[FramePlan]:
        sources: dict[int, SourceFrame] = {}
        plans = []
        for place, (number, luma) in enumerate(zip(self._numbers, lumas, strict=True)):
            frame, between = StoredFrame(recipe.header, []), (0, 2 * number)[:place]
            frame.load((luma,))
            source = sources[number] = SourceFrame(number, number, frame)
            plan = FramePlan(source, between, max(place - 1, 0), between, held=between, kept=True)
            plan.spacing = number or plan.spacing
            plan.analyse([sources[other] for other in between], recipe.strategy)
            plans.append(plan)
        return plans


def prefers_fields(own: list[float], around: list[float], before: bool | None) -> bool:
    """From the advantages measured in a group, and in its neighbours.

    The verdict stands until the next trial, so one calm or busy moment must not decide it alone.
    """
    advantages = 2 * own + around
    loyalty = 0 if before is None else LOYALTY if before else -LOYALTY
    return sum(advantages) / len(advantages) + loyalty > 0
