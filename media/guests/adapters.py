"""Tells whose frames these are by their type, so that no library is imported to find out."""

from collections.abc import Callable, Iterable
from typing import Any

from ...common.video import VideoFormat
from ..base import ReadOptions
from ..uncompressed.arrays import Adapter, ArraySource, Checker, Peek


def open_frames(
    given: Any,
    format: VideoFormat | None,
    options: ReadOptions,
    make_checker: Callable[[VideoFormat], Checker],
) -> ArraySource:
    frames: Iterable[Any] = given
    rate = None
    if _is_a(given, "vapoursynth", "VideoNode"):
        from .vapoursynth import ClipFrames

        frames = ClipFrames(given)
        rate = frames.frame_rate

    def adapter_for(name: str, peek: Peek, options: ReadOptions) -> Adapter | None:
        (first,) = peek(1)
        if _is_a(first, "PIL", "Image"):
            from .pillow import ImageAdapter

            is_grey = format is None or len(format.plane_shapes) == 1
            return ImageAdapter(name, first, options, as_rgb=not is_grey)
        if _is_a(first, "av", "VideoFrame"):
            from .pyav import FRAMES_FOR_RATE, PyavAdapter

            head = [first] if format or options.frame_rate else peek(FRAMES_FOR_RATE)
            return PyavAdapter(name, head, options, format)
        if _is_a(first, "vapoursynth", "VideoFrame"):
            from .vapoursynth import ClipAdapter

            return ClipAdapter(name, first, rate, options)
        return None

    return ArraySource(frames, format, options, make_checker, adapter_for)


def _is_a(value: Any, library: str, name: str) -> bool:
    kinds = type(value).__mro__
    return any(
        kind.__module__.partition(".")[0] == library and kind.__name__ == name for kind in kinds
    )
