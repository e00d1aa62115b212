"""HEVC has no interlaced frames, so it sends fields as pictures. Here they are woven again."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import av
import numpy as np
from av.video.plane import VideoPlane

from ...base import drained
from ...libav.logs import frame_facts
from ...libav.pixels import shape_of
from .decoding import InputPicture


def with_fields_woven(pictures: Iterable[InputPicture]) -> Iterator[InputPicture]:
    """Any other video passes as it is."""
    pictures = iter(pictures)
    head = list(islice(pictures, 1))
    if head and head[0].decoder.name == "hevc" and head[0].frame.interlaced_frame:
        head += islice(pictures, 1)
    parities = [frame_facts(picture.frame).scan for picture in head] if len(head) == 2 else []
    if sorted(parities) != ["B", "T"]:
        yield from chain(drained(head), pictures)
        return
    first: InputPicture | None = None
    for picture in chain(drained(head), pictures):
        leads = frame_facts(picture.frame).scan == parities[0]
        if first and (leads or shape_of(picture.frame) != shape_of(first.frame)):
            yield _woven(first, first, parities[0])  # its partner is lost
            first = None
        if leads:
            first = picture
        else:
            yield _woven(first or picture, picture, parities[0])
            first = None
    if first:
        yield _woven(first, first, parities[0])


def _woven(first: InputPicture, second: InputPicture, leading: str) -> InputPicture:
    model = first.frame
    frame = av.VideoFrame(model.width, 2 * model.height, model.format.name)
    for order, field in enumerate((model, second.frame)):
        for target, source in zip(frame.planes, field.planes, strict=True):
            size = min(target.line_size, source.line_size)
            rows = _rows(target)[order ^ (leading == "B") :: 2, :size]
            rows[:] = _rows(source)[: len(rows), :size]
    frame.colorspace = model.colorspace
    frame.color_range = model.color_range
    duration = first.duration and 2 * first.duration
    return replace(first, frame=frame, duration=duration, fields=(model, second.frame))


def _rows(plane: VideoPlane) -> np.ndarray:
    return np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[: plane.height]
