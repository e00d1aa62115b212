"""Pixel aspect in Matroska.

FFmpeg's muxer takes it from a field that PyAV cannot set. So the track gets a dummy name, and
on the way to the file that name's bytes become DisplayWidth and DisplayHeight. Nothing moves
outside the track's entry, so every size and offset in the file stays true.
"""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import BinaryIO

from ...common.video import VideoFormat
from ..base import MAX_TERM

DUMMY_NAME = "svmc-aspect"  # with its ID and size, 14 bytes: the same as the two new elements
MUXER_OPTIONS = {"write_crc32": "0"}
_NAME, _VIDEO, _PIXEL_WIDTH = b"\x53\x6e\x8b", b"\xe0", b"\xb0"
_DISPLAY_WIDTH, _DISPLAY_HEIGHT = b"\x54\xb0\x84", b"\x54\xba\x84"
_UNIT_UNKNOWN, _UNIT_RATIO = b"\x54\xb2\x81\x04", b"\x54\xb2\x81\x03"
_TRACK = re.compile(
    b"%s(?P<between>.*?)%s(?P<size>[\x80-\xf0])(?P<video>%s[\x81\x82].*?)%s"
    % (_NAME + DUMMY_NAME.encode(), _VIDEO, _PIXEL_WIDTH, _UNIT_UNKNOWN),
    re.DOTALL,
)
_HEADER_BYTES = 4096  # the track entry lies well inside


class AspectWriter:
    """A file for the muxer, which patches the track entry each time that it is written."""

    def __init__(self, file: BinaryIO, format: VideoFormat) -> None:
        self.patched = False
        self.seekable: Callable[[], bool] = file.seekable
        self.seek, self.tell, self._file = file.seek, file.tell, file
        shape = (format.pixel_aspect or 1) * Fraction(format.width, format.height)
        width, height = shape.limit_denominator(
            max(1, int(MAX_TERM / max(shape, 1)))
        ).as_integer_ratio()
        width = min(width, MAX_TERM)
        self._display = _DISPLAY_WIDTH + width.to_bytes(4) + _DISPLAY_HEIGHT + height.to_bytes(4)

    def write(self, data: bytes) -> int:
        if track := _TRACK.search(data, 0, _HEADER_BYTES):
            size = bytes([track["size"][0] + len(self._display)])
            video = _VIDEO + size + track["video"] + self._display + _UNIT_RATIO
            data = data[: track.start()] + track["between"] + video + data[track.end() :]
            self.patched = True
        return self._file.write(data)
