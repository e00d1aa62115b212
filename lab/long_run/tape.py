"""A camcorder's recording of any length: small generated video with sound, in several takes.

Every few seconds it flashes and beeps at once.
"""

from datetime import datetime, timedelta
from fractions import Fraction
from itertools import cycle, islice
from pathlib import Path

import av
import numpy as np

from ...common.video import VideoFormat
from ..footage import generate

# At these rates a frame lasts no whole number of samples or milliseconds, so rounding could add up.
VIDEO = VideoFormat(width=64, height=48, frame_rate=Fraction(30000, 1001))
SOUND_RATE = 44100
SWING = 100  # frames in which the generated camera comes back
MARK_PERIOD = 301
MARK_FRAMES = 2
TAKES = 4
_FIRST_DATE = datetime(2011, 8, 27, 14, 35, 9)
_CAMERA_DATA = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"  # as in AVCHD


def marks(frames: int) -> range:
    """The first frame of each flash."""
    return range(MARK_PERIOD - MARK_FRAMES, frames, MARK_PERIOD)


def take_starts(frames: int) -> range:
    return range(0, frames, -(-frames // TAKES))


def _is_mark(number: int) -> bool:
    return number % MARK_PERIOD >= MARK_PERIOD - MARK_FRAMES


def _sound_of(number: int) -> av.AudioFrame:
    first, end = (round(n * SOUND_RATE / VIDEO.frame_rate) for n in (number, number + 1))
    level = 20000 if _is_mark(number) else 500
    samples = (level * np.cos(np.arange(end - first) / 5)).astype(np.int16)
    sound = av.AudioFrame.from_ndarray(samples[None], "s16", "mono")
    sound.rate = SOUND_RATE
    sound.time_base = Fraction(1, SOUND_RATE)
    sound.pts = first
    return sound


def _dated(packet: av.Packet, date: datetime) -> av.Packet:
    """With an SEI message before it, whose packs hold the date in decimal digits."""
    body = _CAMERA_DATA + bytes.fromhex(f"{date:02 18 02 %Y%m 19 %d%H%M%S}")
    dated = av.Packet(b"\0\0\0\1\6\5" + bytes([len(body)]) + body + b"\x80" + bytes(packet))
    dated.stream = packet.stream
    dated.time_base = 1 / VIDEO.frame_rate
    dated.pts = dated.dts = packet.pts
    dated.is_keyframe = packet.is_keyframe
    return dated


def write_tape(path: Path, frames: int) -> None:
    scene = [
        np.concatenate(frame.planes, axis=None).reshape(-1, VIDEO.width)
        for frame in generate(VIDEO, SWING)
    ]
    starts = take_starts(frames)
    at_once = {"qp": "0", "preset": "ultrafast", "tune": "zerolatency"}  # a packet for each frame
    with av.open(str(path), "w") as file:
        video = file.add_stream(
            "libx264", VIDEO.frame_rate, at_once, width=VIDEO.width, height=VIDEO.height
        )
        audio = file.add_stream("pcm_s16le", SOUND_RATE, layout="mono")
        for number, samples in enumerate(islice(cycle(scene), frames)):
            shown = np.full_like(samples, 235) if _is_mark(number) else samples
            picture = av.VideoFrame.from_ndarray(shown, "yuv420p")
            picture.pts = number
            picture.time_base = 1 / VIDEO.frame_rate
            (packet,) = video.encode(picture)
            if number in starts:
                packet = _dated(packet, _FIRST_DATE + timedelta(days=starts.index(number)))
            file.mux([packet, *audio.encode(_sound_of(number))])
