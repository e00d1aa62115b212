"""Codes one frame, as one picture or two."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...common.buffers.frames import FrameBuffer, RecycledFrame, StoredFrame
from ...common.buffers.workspace import PictureScratch, Workspace
from ...common.output.arrays import visible_planes
from ...common.runtime.scheduler import Steps
from ...common.syntax.coding import Coding
from ...common.syntax.contexts import Start
from ...common.syntax.grain import Grain
from ...common.syntax.headers import (
    FrameHeader,
    Link,
    PictureHeader,
    Structure,
    link_pictures,
    structures,
)
from ...common.video import CodedFrame, Frame
from ..buffers import ReconFrame
from ..planning.plan import FramePlan
from ..planning.quantisers import (
    ANCHOR_OFFSET,
    block_offsets,
    has_plain_quant,
    make_quantisers,
    quantiser_step,
)
from ..presets.recipe import Recipe
from ..results import EncodedFrame, FirstPassFrame
from ..tools.global_motion import with_warps
from ..tools.grain import measure_grain
from ..tools.prefilter.denoise import denoise
from ..tools.screen import with_screen_tools
from ..tools.weighted_prediction import with_pred_weights
from .picture import PictureEncoder, SearchBuffers
from .quality import film_errors, squared_errors
from .search_inputs import SearchInputs


def _starting_contexts(plan: FramePlan, links: tuple[Link, ...]) -> Start:
    """The trained probabilities that suit a picture which inherits none."""
    if not links:
        return Start.INTRA
    if plan.layer == 0:
        return Start.ANCHOR
    return Start.MIDDLE if plan.spacing > 1 else Start.LEAF


def _parent_offset(plan: FramePlan, order: int) -> int | None:
    """The frame whose probabilities a picture inherits. A second field takes the first one's."""
    if order and not plan.key:
        return 0
    return None if plan.parent is None else plan.parent - plan.number


def _header_order(offset: int) -> tuple[bool, int]:
    """Past frames come before future ones, and on each side the nearest comes first."""
    return offset > 0, abs(offset)


class FrameEncoder:
    """Threads may share one."""

    def __init__(self, recipe: Recipe, keep_recon: bool) -> None:
        self._recipe = recipe
        self._keep_recon = keep_recon
        self._pool: list[FrameBuffer] = []
        self._denoised_pool: list[FrameBuffer] = []
        self._scratch_pool: list[PictureScratch] = []
        self._search_pool: list[SearchBuffers] = []

    def prefilter(self, plan: FramePlan, level: float) -> Steps[StoredFrame]:
        """The samples to code."""
        recipe = self._recipe
        if not (plan.neighbours or plan.repeats):
            return plan.source.frame
        step = quantiser_step(level + ANCHOR_OFFSET, recipe.header.profile.depth)
        pictures = structures(plan.source.scan, plan.as_fields)
        target = RecycledFrame(recipe.header, self._denoised_pool)
        return (yield from denoise(target, plan, pictures, step, recipe))

    def encode(
        self, plan: FramePlan, source: StoredFrame, level: float, frames: Mapping[int, ReconFrame]
    ) -> Steps[tuple[EncodedFrame, ReconFrame]]:
        """`level` is the quantiser of a block that nothing predicts from. `frames` is by number."""
        recipe = self._recipe
        target = ReconFrame(recipe.header, self._pool)
        references = {number - plan.number: frame for number, frame in frames.items()} | {0: target}
        held = sorted((number - plan.number for number in plan.held), key=_header_order)
        used = tuple(offset for offset in held if plan.number + offset in plan.used)
        qps = [level + block_offsets(plan, order, recipe) for order in range(len(plan.pictures))]

        headers = []
        payloads = []
        counters = Counter[str]()
        try:
            buffers = self._search_pool.pop()  # atomic, so threads can share the pool
        except IndexError:
            buffers = SearchBuffers(target)
        for order in range(len(plan.pictures)):
            header, encoder = self._open_picture(
                plan, order, used, source, references, qps[order], buffers
            )
            payload = yield from encoder.encode()
            payloads.append(payload)
            headers.append(header)
            counters.update(encoder.counters)
        self._search_pool.append(buffers)

        film = plan.source.film
        grain = measure_grain(plan.source, target) if recipe.settings.grain else None
        frame_header = FrameHeader(
            held=tuple(held),
            used=used,
            kept=plan.kept,
            pictures=tuple(headers),
            checksum=target.checksum(),
            first_size=len(payloads[0]) if plan.as_fields else 0,
            lends=film.lends if film else None,
            grain=grain,
        )
        data = frame_header.to_bytes(recipe.header) + b"".join(payloads)
        errors = film_errors(film, target) if film else squared_errors(plan.source.frame, target)
        encoded = EncodedFrame(
            coded=CodedFrame(plan.number, plan.source.timestamp, plan.key, data),
            kind=headers[0].kind,
            qp=float(np.mean(qps)),
            squared_errors=errors,
            scan=plan.source.shown_scan,
            lends=frame_header.lends,
            recon=self._recon(plan, target, grain),
            record=FirstPassFrame(plan.number, plan.source.timestamp, level),
            counters=counters,
        )
        return encoded, target

    def _open_picture(
        self,
        plan: FramePlan,
        order: int,
        used: tuple[int, ...],
        source: StoredFrame,
        frames: Mapping[int, ReconFrame],
        qps: np.ndarray,
        buffers: SearchBuffers,
    ) -> tuple[PictureHeader, PictureEncoder]:
        """A frame's first or second. `frames` is by offset, with the target at 0."""
        recipe = self._recipe
        pictures = structures(plan.source.scan, plan.as_fields)
        quantisers = make_quantisers(qps, recipe, has_plain_quant(plan, recipe))
        links = link_pictures(pictures, order, used)
        header = self._header(plan, pictures[order], order, links, quantisers)
        header = with_screen_tools(header, recipe, plan)
        header = with_pred_weights(header, recipe, plan, order, frames)
        header = with_warps(header, recipe, plan, order, source, frames, quantisers)
        workspace = Workspace(header, frames[0], frames, Coding(), self._scratch_pool)
        workspace.weight_references()
        inputs = SearchInputs(recipe, plan, order, workspace, source, quantisers)
        return header, PictureEncoder(recipe, plan, workspace, buffers, inputs)

    def _recon(self, plan: FramePlan, coded: StoredFrame, grain: Grain | None) -> Frame | None:
        if not self._keep_recon:
            return None
        return Frame(visible_planes(coded, grain, plan.source.scan), plan.source.timestamp)

    def _header(
        self,
        plan: FramePlan,
        structure: Structure,
        order: int,
        links: tuple[Link, ...],
        quantisers: np.ndarray,
    ) -> PictureHeader:
        parent = _parent_offset(plan, order)
        qps = quantisers["qp"]
        # A future frame's motion passes through this one, so it gives the better candidates.
        has_future = len(links) > 1 and links[1].distance < 0
        return PictureHeader(
            structure=structure,
            scan=plan.source.scan,
            links=links,
            qp=int(qps.flat[0]),
            adaptive_qp=bool(qps.min() != qps.max()),
            plain_quant=has_plain_quant(plan, self._recipe),
            parent=parent,
            start=_starting_contexts(plan, links) if parent is None else None,
            collocated=1 if has_future and order == 0 else 0,
        )
