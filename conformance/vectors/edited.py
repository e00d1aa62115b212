"""The vectors that `svmc cut` and `svmc join` make, of generated pictures and sound."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...common.video import FieldOrder, VideoFormat
from ...media.sound.arrays import Sound
from ...pipeline.editing.cutting import cut
from ...pipeline.editing.joining import join
from ...pipeline.encoding import encode
from ..suite import decode
from .encoded import scene

_VIDEO = VideoFormat(width=24, height=16, field_order=FieldOrder.TOP_FIRST)
_FRAMES = 12
_KEPT = range(2, 11)  # it starts between key frames, and ends among B frames
_SOUND_RATE = 8000
_SETTINGS: dict[str, dict[str, Any]] = {
    "lossy": {"crf": 30, "bframes": 3, "keyint": 5},
    "lossless": {"lossless": True, "keyint": 4},
}


def _cut_and_joined(settings: dict[str, Any]) -> tuple[bytes, bytes]:
    """The second is the first, and then the two frames that came before it."""
    count = _SOUND_RATE * _FRAMES // _VIDEO.frame_rate
    ramp = (np.arange(count) % 1000).astype(np.int16)
    with tempfile.TemporaryDirectory() as folder:
        whole, start, middle, joined = (Path(folder, f"{number}.svmc") for number in range(4))
        sound = Sound(ramp[:, None], _SOUND_RATE)
        frames = scene(_VIDEO, _FRAMES)
        encode(frames, whole, format=_VIDEO, field_order="tff", sound=sound, **settings)
        cut(whole, start, end=_KEPT.start)
        cut(whole, middle, start=_KEPT.start, end=_KEPT.stop)
        join([middle, start], joined)
        if "lossless" in settings:
            pictures = decode(whole.read_bytes()).md5
            wanted = pictures[_KEPT.start : _KEPT.stop] + pictures[: _KEPT.start]
            if decode(joined.read_bytes()).md5 != wanted:
                raise RuntimeError("the lossless edits have changed a picture")
        return middle.read_bytes(), joined.read_bytes()


def edited_streams(built: set[str]) -> Iterator[tuple[str, str, bytes]]:
    """Each vector's name, what it proves, and its bytes; except those already `built`."""
    for kind, settings in _SETTINGS.items():
        cut_name, joined_name = f"tracks-v3-cut-{kind}", f"tracks-v3-joined-{kind}"
        if not built.issuperset((cut_name, joined_name)):
            middle, joined = _cut_and_joined(settings)
            yield cut_name, f"A {kind} cut, with new frames at its border, and sound", middle
            yield joined_name, f"Two {kind} cuts in another order, with a seam in the sound", joined
