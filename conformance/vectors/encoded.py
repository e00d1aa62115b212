"""The vectors that SVMC's encoder makes, from generated pictures."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.syntax.sequence_header import SequenceHeader
from ...common.video import Chroma, CodedFrame, FieldOrder, Frame, VideoFormat
from ...encoder.opening import open_encoder
from ...encoder.settings import Settings
from ..generation.generator import pack_stream
from .coverage import features

_VIDEO = VideoFormat(width=96, height=64)


def scene(video: VideoFormat, count: int, start: int = 0) -> list[Frame]:
    """A camera pans and zooms over waves while a striped disc crosses, field by field."""
    waves = np.random.default_rng(1).uniform(-1, 1, (8, 3))
    late_parity = int(video.field_order is FieldOrder.TOP_FIRST)

    def plane(index: int, shape: tuple[int, int], number: int) -> np.ndarray:
        y, x = np.mgrid[: shape[0], : shape[1]].astype(float)
        time = np.full(shape, float(number))
        if video.interlaced:
            time[late_parity::2] += 0.5
        y = y * video.height / shape[0]
        x = x * video.width / shape[1]
        u, v = (x + 1.3 * time) * (1 + time / 80), (y + 0.6 * time) * (1 + time / 80)
        ground = sum(np.sin(a * u + b * v + 3 * c * (index + 1)) for a, b, c in waves) / 12
        across, down = x - 20 - 3.5 * time, y - 24 - 1.5 * time
        disc = np.sin(across / 1.5 + down / 3 + index) / 3
        pattern = np.where(np.hypot(across, down) < 14, disc, ground)
        value = 0.5 + (pattern / 2 if index else pattern)  # chroma is paler
        peak = (1 << video.bit_depth) - 1
        return np.rint(value.clip(0, 1) * peak).astype(video.dtype)

    def planes(number: int) -> tuple[np.ndarray, ...]:
        return tuple(plane(index, shape, number) for index, shape in enumerate(video.plane_shapes))

    return [Frame(planes(start + number), number) for number in range(count)]


def _encode(
    video: VideoFormat, count: int, start: int = 0, **options: Any
) -> tuple[SequenceHeader, list[CodedFrame]]:
    options.setdefault("format_version", 1)
    encoder = open_encoder(video, Settings(threads=1, tune="psnr", **options))
    try:
        results = [done for frame in scene(video, count, start) for done in encoder.push(frame)]
        results += encoder.flush()
        return encoder.header, [result.coded for result in results]
    finally:
        encoder.close()


def _joined() -> bytes:
    sequence, first = _encode(_VIDEO, 3)
    _, second = _encode(_VIDEO, 3, start=3, crf=30)
    moved = [replace(f, number=f.number + 3, timestamp=f.timestamp + 3) for f in second]
    return pack_stream(sequence, first + moved)


def encoded_streams(built: set[str]) -> Iterator[tuple[str, str, bytes]]:
    """Each vector's name, what it proves, and its bytes; except those already `built`."""
    top, bottom = (replace(_VIDEO, field_order=FieldOrder(order)) for order in ("tff", "bff"))
    small = replace(_VIDEO, width=45, height=27)
    deep = replace(small, bit_depth=10, chroma=Chroma.YUV422)
    table = {"table_escape": False, "table_size": 16}
    recipes: list[tuple[str, str, VideoFormat, int, dict[str, Any], str]] = [
        ("default", "a hierarchy of B pictures", _VIDEO, 9, {}, "kind=B"),
        ("tff", "interlaced frame pictures", top, 5, {"structure": "frame"}, "field_transform=1"),
        ("bff", "field pictures", bottom, 5, {"structure": "field"}, "bff picture=top"),
        (
            "maif",
            "designed filter sets",
            _VIDEO,
            5,
            {"enable": {"maif"}, "qp": 16, "overrides": {"interpolation": 0}},
            "filter_set",
        ),
        (
            "motion-table",
            "a built motion table",
            _VIDEO,
            5,
            {"enable": {"motion-table"}, "overrides": table},
            "table_row",
        ),
        (
            "gmc-cr",
            "fitted warps and CR skips",
            replace(_VIDEO, width=160, height=96),
            4,
            {"enable": {"gmc", "cr"}, "bframes": 0},
            "cr_skip=1",
        ),
        ("lossless", "lossless coding", small, 3, {"lossless": True}, "tool lossless=1"),
        ("10-bit", "10-bit 4:2:2 at an odd size", deep, 4, {"preset": "slow"}, "odd size"),
        ("v2-default", "format 2", _VIDEO, 9, {"format_version": 2}, "wedge"),
        (
            "v2-grain",
            "format 2 with grain, in fields",
            bottom,
            5,
            {"format_version": 2, "grain": True, "crf": 33},
            "grain=bff",
        ),
        (
            "v3-slices",
            "lossless slices",
            deep,
            4,
            {"format_version": 3, "lossless": True},
            "slice references=3",
        ),
    ]
    for name, proves, video, count, options, feature in recipes:
        if f"encoded-{name}" in built:
            continue
        stream = pack_stream(*_encode(video, count, **options))
        if feature not in features(stream):
            raise RuntimeError(f"the encoder does not put {feature} in the vector {name}")
        yield f"encoded-{name}", f"What the encoder writes: {proves}", stream
    yield "encoded-joined", "Two encodes, renumbered and joined at a key frame", _joined()
