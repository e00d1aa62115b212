"""The encoders that PyAV ships, tuned for PSNR and given every fair chance on interlaced video."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import av
import numpy as np
from av.error import FFmpegError

from ...common.errors import InputError, SettingsError
from ...common.video import FieldOrder, Frame, VideoFormat
from ...media.base import ReadOptions
from ...media.libav.filters import FilterChain
from ...media.libav.pixels import Importer, export
from ...media.pixels.layouts import Layout
from ..papers.clips import Clip
from .measure import Curve, measure

DEFAULT_PEERS = (
    "mpeg2",
    "x264-medium",
    "x264-veryslow",
    "x265-medium",
    "x265-veryslow",
    "svtav1-p4",
)
X26X_PRESETS = (
    "ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow",
    "placebo",
)  # fmt: skip
SVT_PRESETS = tuple(f"p{number}" for number in range(14))
KEYINT = 250  # as ours
LAMBDA_PER_QP = 118  # FFmpeg's FF_QP2LAMBDA
H264_SEI = 6

Options = dict[str, str]


def _mpeg2(_: str, quantiser: int, threads: int) -> Options:
    # PyAV cannot set a frame's quality, as `-q:v` does, so rate control is pinned from both sides.
    pinned = {"qmin": quantiser, "qmax": quantiser, "b_qfactor": 1, "i_qfactor": 1, "b_qoffset": 0}
    pinned |= dict.fromkeys(("lmin", "lmax"), quantiser * LAMBDA_PER_QP)
    search = {"bf": 2, "mbd": "rd", "trellis": 1, "cmp": 2, "subcmp": 2}
    return {name: str(value) for name, value in (pinned | search).items()}


def _x264(preset: str, crf: int, threads: int) -> Options:
    return {"preset": preset, "tune": "psnr", "crf": str(crf)}


def _x265(preset: str, crf: int, threads: int) -> Options:
    return _x264(preset, crf, threads) | {"x265-params": f"info=0:log-level=none:pools={threads}"}


@contextmanager
def _keeping_priority() -> Iterator[None]:
    """SVT-AV1 makes its caller's thread a real-time one if it may, which would starve all else."""
    if not hasattr(os, "sched_getscheduler"):
        yield
        return
    policy = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        yield
    finally:
        if os.sched_getscheduler(0) != policy[0]:
            os.sched_setscheduler(0, *policy)


def _svt_av1(preset: str, crf: int, threads: int) -> Options:
    os.environ.setdefault("SVT_LOG", "0")  # it writes to standard error by itself
    return {"preset": preset[1:], "crf": str(crf), "svtav1-params": f"tune=1:lp={min(threads, 6)}"}


@dataclass(frozen=True)
class Family:
    encoder: str
    decoder: str
    presets: tuple[str, ...]
    options: Callable[[str, int, int], Options]  # from the preset, the quality and the threads
    qualities: Callable[[int], Any]  # so many settings, from fine to coarse
    interlaced_tools: bool = False
    least_side: int = 16


_X26X_CRFS = partial(np.linspace, 18, 38)
FAMILIES = {
    "mpeg2": Family("mpeg2video", "mpeg2video", ("",), _mpeg2, partial(np.geomspace, 2, 31), True),
    "x264": Family("libx264", "h264", X26X_PRESETS, _x264, _X26X_CRFS, True),
    "x265": Family("libx265", "hevc", X26X_PRESETS, _x265, _X26X_CRFS, least_side=32),
    "svtav1": Family(
        "libsvtav1", "libdav1d", SVT_PRESETS, _svt_av1, partial(np.linspace, 20, 62), least_side=64
    ),
}


@dataclass(frozen=True)
class Peer:
    name: str
    family: Family
    preset: str

    @classmethod
    def named(cls, name: str) -> "Peer":
        prefix, _, preset = name.partition("-")
        if prefix not in FAMILIES or preset not in FAMILIES[prefix].presets:
            raise SettingsError(
                f"unknown peer {name!r}; the peers are mpeg2, x264-PRESET, x265-PRESET "
                "(ultrafast to placebo) and svtav1-p0 to svtav1-p13"
            )
        return cls(name, FAMILIES[prefix], preset)

    def codings(self, video: VideoFormat) -> list[str]:
        if not video.interlaced:
            return ["frames"]
        as_fields = video.height // 2 >= self.family.least_side
        return ["frames", *["fields"] * as_fields, *["interlaced"] * self.family.interlaced_tools]

    def curve(self, clip: Clip, steps: int, threads: int) -> Curve:
        """The best of its codings. Raises InputError if it cannot code this clip."""
        self._check(clip.format)
        qualities = np.rint(self.family.qualities(steps)).astype(int).tolist()
        try:
            curves = [
                measure(clip, _Coding(self, clip, coding, threads).encode, qualities, coding)
                for coding in self.codings(clip.format)
            ]
        except FFmpegError as error:
            raise InputError(f"its encoder failed: {error.strerror}") from None
        return min(curves, key=lambda curve: curve.against(curves[0]) or 0.0)

    def _check(self, video: VideoFormat) -> None:
        family = self.family
        layout = Layout.of(video)
        if not {family.encoder, family.decoder} <= av.codecs_available:
            raise InputError("this build of PyAV lacks it")
        formats = av.Codec(family.encoder, "w").video_formats or ()
        if layout.name not in [pixels.name for pixels in formats]:
            raise InputError(f"it does not take {layout.name}")
        if min(video.width, video.height) < family.least_side:
            raise InputError(f"it needs at least {family.least_side} samples on each side")


class _Coding:
    """One way to hand a clip to a peer. The pictures are made before any timing starts."""

    def __init__(self, peer: Peer, clip: Clip, coding: str, threads: int) -> None:
        self._peer = peer
        self._coding = coding
        self._threads = threads
        self.video = clip.format
        frames = clip.frames
        self.parities = (0, 1) if clip.format.field_order is FieldOrder.TOP_FIRST else (1, 0)
        self.as_fields = coding == "fields"
        if self.as_fields:
            self.video = replace(
                self.video, height=self.video.height // 2, frame_rate=2 * self.video.frame_rate
            )
            frames = (
                Frame(tuple(plane[parity::2] for plane in frame.planes))
                for frame in frames
                for parity in self.parities
            )
        self._pictures = [export(frame, self.video) for frame in frames]
        if coding == "interlaced":  # only a filter can flag a frame
            flag = FilterChain(self._pictures[0], [f"setfield={clip.format.field_order.value}"])
            self._pictures = list(map(flag, self._pictures))

    def encode(self, quality: int) -> "_Stream":
        family = self._peer.family
        context = self.context(family.encoder, "w")
        context.width, context.height = self.video.width, self.video.height
        context.pix_fmt = Layout.of(self.video).name
        # MPEG-2 knows few frame rates, and at a fixed quantiser the rate changes nothing.
        rate = Fraction(25) if family.encoder == "mpeg2video" else self.video.frame_rate
        context.framerate = rate
        context.time_base = 1 / rate
        context.gop_size = KEYINT
        flags = {"flags": "+ildct+ilme"} if self._coding == "interlaced" else {}
        context.options = family.options(self._peer.preset, quality, self._threads) | flags
        packets = []
        with _keeping_priority():
            for number, picture in enumerate(self._pictures):
                picture.pts = number
                picture.time_base = 1 / rate
                packets += context.encode(picture)
            packets += context.encode(None)
        return _Stream(self, family.decoder, [*map(bytes, packets)])

    def context(self, codec: str, mode: Any) -> Any:
        context = av.CodecContext.create(codec, mode)
        # PyAV's default is slices, which cost bits. FFmpeg's MPEG-2 encoder has no other threads.
        context.thread_type = "AUTO"
        context.thread_count = 1 if (codec, mode) == ("mpeg2video", "w") else self._threads
        return context


class _Stream:
    def __init__(self, coding: _Coding, decoder: str, packets: list[bytes]) -> None:
        self._coding = coding
        self._decoder = decoder
        self._packets = packets
        self.size = sum(map(len, packets))
        if decoder == "h264":  # x264 opens with its settings as text, which a short clip would feel
            units = packets[0].split(b"\0\0\1")[1:]
            self.size -= sum(3 + len(unit) for unit in units if unit[0] & 31 == H264_SEI)

    def decode(self) -> Iterator[av.VideoFrame]:
        context = self._coding.context(self._decoder, "r")
        for packet in (*map(av.Packet, self._packets), None):
            yield from context.decode(packet)

    def frames(self) -> Iterator[Frame]:
        pictures = (
            Importer(self._decoder, picture, self._coding.video, ReadOptions())(picture, 0)
            for picture in self.decode()
        )
        if not self._coding.as_fields:
            return pictures
        pairs = zip(pictures, pictures, strict=True)
        return (_weave(*(pair[parity] for parity in self._coding.parities)) for pair in pairs)


def _weave(top: Frame, bottom: Frame) -> Frame:
    pairs = zip(top.planes, bottom.planes, strict=True)
    return Frame(tuple(np.stack(pair, axis=1).reshape(-1, pair[0].shape[1]) for pair in pairs))
