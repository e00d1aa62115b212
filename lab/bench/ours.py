"""SVMC in the benchmark: whole files, through the real encoder and decoder."""

import io
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from ...common.video import Frame, VideoFormat
from ...decoder.reader import Reader
from ...encoder.presets.recipe import make_recipe
from ...encoder.settings import Settings
from ...encoder.stream import FileEncoder
from ..papers.clips import Clip
from .measure import Curve, measure

CRF_RANGE = (21, 36)


class _File:
    def __init__(self, clip: Clip, settings: Settings) -> None:
        file = io.BytesIO()
        with closing(FileEncoder(file, clip.format, settings)) as encoder:
            for frame in clip.frames:
                encoder.push(frame)
            encoder.finish()
        self._data = file.getvalue()
        self._threads = settings.thread_count
        self.size = len(self._data)

    def frames(self) -> Iterator[Frame]:
        with Reader(io.BytesIO(self._data), threads=self._threads) as reader:
            yield from reader

    decode = frames


def our_curve(clip: Clip, settings: Settings, steps: int) -> Curve:
    crfs = np.rint(np.linspace(*CRF_RANGE, steps)).astype(int).tolist()
    return measure(clip, lambda crf: _File(clip, replace(settings, crf=crf)), crfs)


def warm_up(clip: Clip, settings: Settings) -> None:
    """Keeps the loading of modules and kernels out of the first timing."""
    list(_File(replace(clip, frames=clip.frames[:2]), settings).frames())


def toggled(video: VideoFormat, settings: Settings, tool: str) -> tuple[Settings, bool] | None:
    """The settings with a tool switched, and whether it was on. None if it does not apply."""
    if tool in make_recipe(video, settings).tools:
        return replace(settings, disable=settings.disable | {tool}), True
    enabled = replace(settings, enable=settings.enable | {tool})
    return (enabled, False) if tool in make_recipe(video, enabled).tools else None
