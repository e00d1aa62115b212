"""Encodes generated clips in many ways. Every build, on every CPU, must print the same lines."""

import argparse
import hashlib
import io
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.output.pulldown import Planes, woven
from ..common.stream.container import Packet, PacketParser, PacketType, is_frame
from ..common.video import Chroma, FieldOrder, VideoFormat
from ..pipeline.encoding import encode
from .vectors.encoded import scene

_PLAIN = VideoFormat(width=208, height=144)
_WOVEN = replace(_PLAIN, field_order=FieldOrder.TOP_FIRST)
_DEEP = replace(_PLAIN, bit_depth=10, chroma=Chroma.YUV422)
_FRAMES = 12
Clip = list[Planes]


def _camera(video: VideoFormat) -> Clip:
    return [frame.planes for frame in scene(video, _FRAMES)]


def _fade(video: VideoFormat) -> Clip:
    return [
        ((luma.astype(int) * (_FRAMES - number) // _FRAMES).astype(video.dtype), *chroma)
        for number, (luma, *chroma) in enumerate(_camera(video))
    ]


def _noisy(video: VideoFormat) -> Clip:
    noise = np.random.default_rng(0).integers(-12, 13, (_FRAMES, video.height, video.width))
    return [
        ((luma + grain).clip(0, 255).astype(video.dtype), *chroma)
        for grain, (luma, *chroma) in zip(noise, _camera(video), strict=True)
    ]


def _telecined(video: VideoFormat) -> Clip:
    fields = [planes for n, planes in enumerate(_camera(_PLAIN)) for _ in range(2 + n % 2)]
    return [woven(top, 1, bottom) for top, bottom in zip(fields[::2], fields[1::2], strict=True)]


def _text(video: VideoFormat) -> Clip:
    """A page of a few glyphs, which scrolls."""
    random = np.random.default_rng(0)
    glyphs = np.pad(random.integers(0, 2, (6, 7, 5)), ((0, 0), (2, 2), (1, 1)))
    page = 230 - 200 * np.block([[*row] for row in glyphs[random.integers(0, 6, (16, 30))]])
    grey = np.full(video.plane_shapes[1], 128, np.uint8)
    return [
        (page[top : top + video.height, : video.width].astype(np.uint8), grey, grey)
        for top in (0, 0, 11)
    ]


# Each with a feature that shows that the case still does its job.
CASES: dict[str, tuple[Callable[[VideoFormat], Clip], VideoFormat, dict[str, Any], str]] = {
    "fast": (_camera, _PLAIN, {"preset": "fast"}, "adaptive_qp=1"),
    "medium": (_camera, _PLAIN, {}, "wedge"),
    "slow": (_camera, _DEEP, {"preset": "slow", "tune": "psnr"}, "affine=1"),
    "interlaced": (_camera, _WOVEN, {"structure": "frame"}, "tff block=spmc"),
    "fields": (_camera, _WOVEN, {"structure": "field"}, "tff picture=top"),
    "papers": (_camera, _PLAIN, {"enable": "maif,motion-table,cr,intra-skip"}, "cr_skip=1"),
    "two passes": (_noisy, _PLAIN, {"bitrate": 300_000, "passes": 2}, "kind=B"),
    "buffer": (_noisy, _PLAIN, {"maxrate": 200_000, "bufsize": 80_000, "bframes": 0}, "kind=P"),
    "lossless": (_noisy, _PLAIN, {"lossless": True, "frames": 3}, "tool slices=1"),
    "exact text": (_text, _PLAIN, {"lossless": True}, "slice mode=1"),
    "exact blocks": (
        _noisy,
        _PLAIN,
        {"lossless": True, "frames": 2, "format_version": 2},
        "tool lossless=1",
    ),
    "format 1": (_camera, _PLAIN, {"format_version": 1}, "tool wedge=0"),
    "fade": (_fade, _PLAIN, {}, "shift=0"),
    "grain": (_noisy, _PLAIN, {"grain": True}, "grain=progressive"),
    "telecine": (_telecined, _WOVEN, {}, "lends=0"),
    "screen": (_text, _PLAIN, {}, "copy picture=1"),
}


def stream_of(case: str) -> bytes:
    (make, video, settings, _), file = CASES[case], io.BytesIO()
    encode(make(video), file, format=video, **settings)
    return file.getvalue()


def fingerprint(stream: bytes) -> str:
    """Of the coded pictures and their headers. Optional packets say nothing of the codec."""
    parser = PacketParser()
    parser.push(stream)
    digest = hashlib.sha256()
    for packet in iter(parser.pull, None):
        assert isinstance(packet, Packet)
        if packet.type == PacketType.SEQUENCE or is_frame(packet):
            digest.update(packet.payload)
    return digest.hexdigest()[:32]


if __name__ == "__main__":
    argparse.ArgumentParser("python -m svmc.conformance.fingerprints", None, __doc__).parse_args()
    for name in CASES:
        print(f"{name:14}{fingerprint(stream_of(name))}", flush=True)
