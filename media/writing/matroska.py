"""Parts of a Matroska track entry that PyAV cannot set: aspect, crop, colour and codec delay.

The video track gets a long dummy name. On the way to the file, that name gives up its bytes to
the new elements. The list of tracks keeps its length, so every offset in the file stays true.
"""

import struct
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import BinaryIO

from ...common.video import Display, Siting, VideoFormat
from ..base import MAX_TERM
from ..pixels.colour import SITES

MUXER_OPTIONS = {"write_crc32": "0", "default_mode": "passthrough"}
_MARK = "svmc-room"
# Element IDs, from RFC 9559.
_TRACKS, _ENTRY, _NAME, _CODEC_DELAY, _VOID = 0x1654AE6B, 0xAE, 0x536E, 0x56AA, 0xEC
_VIDEO, _DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0xE0, 0x54B0, 0x54BA, 0x54B2
_CROP = (0x54CC, 0x54DD, 0x54BB, 0x54AA)
_COLOUR, _LIGHT_LEVEL, _MASTERING, _RED_X = 0x55B0, (0x55BC, 0x55BD), 0x55D0, 0x55D1
_SITING = (0x55B7, 0x55B8)
_AS_RATIO = 3
_SIZE_BYTES = 4  # of each size that we write
Elements = list[tuple[int, bytes]]


def _number(data: bytes, at: int) -> tuple[int, int]:
    """With its length marker still in it; and where it ends."""
    end = at + 9 - data[at].bit_length()
    return int.from_bytes(data[at:end]), end


def _element(data: bytes, at: int) -> tuple[int, int, int]:
    """Its ID, and where its body starts and ends."""
    name, middle = _number(data, at)
    size, start = _number(data, middle)
    return name, start, start + (size ^ 1 << 7 * (start - middle))


def _parsed(data: bytes) -> Iterator[tuple[int, bytes]]:
    end = 0
    while end < len(data):
        name, start, end = _element(data, end)
        yield name, data[start:end]


def _packed(elements: Elements) -> bytes:
    return b"".join(
        name.to_bytes(-(-name.bit_length() // 8))
        + (1 << 7 * _SIZE_BYTES | len(body)).to_bytes(_SIZE_BYTES)
        + body
        for name, body in elements
    )


def _whole(name: int, value: int) -> tuple[int, bytes]:
    return name, value.to_bytes(8 if value >> 32 else 4)


class HeaderPatcher:
    """A file for the muxer, which patches the list of tracks each time that it is written."""

    def __init__(self, file: BinaryIO) -> None:
        self.patched = False
        self.seekable: Callable[[], bool] = file.seekable
        self.seek, self.tell, self._file = file.seek, file.tell, file
        self.delays: dict[int, int] = {}  # microseconds, by the track's place
        self._place = -1  # of the list in the file
        self._title: Elements = []
        self._video: Elements = []
        self._colour: Elements = []

    def describe(self, format: VideoFormat, display: Display, aspect: Fraction | None) -> None:
        left, right, top, bottom = display.crop
        self._video = [_whole(*pair) for pair in zip(_CROP, display.crop, strict=True) if pair[1]]
        if aspect:
            shape = aspect * Fraction(format.width - left - right, format.height - top - bottom)
            shape = shape.limit_denominator(max(1, int(MAX_TERM / max(shape, 1))))
            self._video += [
                _whole(_DISPLAY_WIDTH, min(shape.numerator, MAX_TERM)),
                _whole(_DISPLAY_HEIGHT, shape.denominator),
                _whole(_DISPLAY_UNIT, _AS_RATIO),
            ]
        self._colour = list(map(_whole, _LIGHT_LEVEL, display.light_level or ()))
        for name, place in zip(_SITING, SITES[format.siting], strict=True):
            self._colour += [_whole(name, 1 + int(2 * place))] * (
                format.siting is not Siting.UNSPECIFIED
            )
        if values := display.mastering:
            real = [value / 50_000 for value in values[:8]] + [v / 10_000 for v in values[8:]]
            parts = [(_RED_X + n, struct.pack(">d", value)) for n, value in enumerate(real)]
            self._colour.append((_MASTERING, _packed(parts)))

    def room(self, title: str, tracks: int) -> str:
        """The name to give the video track, in place of its title."""
        self._title = [(_NAME, title.encode())] * bool(title)
        return _MARK + " " * (512 + 128 * tracks + len(title.encode()))

    def write(self, data: bytes) -> int:
        mark = data.find(_MARK.encode(), 0, 1 << 16)
        at = data.rfind(_TRACKS.to_bytes(4), 0, max(mark, 0))
        if at >= 0 and (not self.patched or (self.seekable() and self.tell() + at == self._place)):
            _, start, end = _element(data, at)
            if end <= len(data):
                entries = [body for name, body in _parsed(data[start:end]) if name == _ENTRY]
                new = _packed([(_ENTRY, self._entry(*each)) for each in enumerate(entries)])
                filler = bytes(end - start - len(new) - 1 - _SIZE_BYTES)
                data = data[:start] + new + _packed([(_VOID, filler)]) + data[end:]
                self.patched, self._place = True, self.tell() + at if self.seekable() else -1
        written = self._file.write(data)
        self._file.flush()  # the muxer buffers, and a player on a pipe must not wait for more
        return written

    def _entry(self, place: int, body: bytes) -> bytes:
        elements = list(_parsed(body))
        if place == 0:
            kept = [(n, self._picture(b) if n == _VIDEO else b) for n, b in elements if n != _NAME]
            return _packed(kept + self._title)
        delay = self.delays.get(place)
        return _packed(elements + [_whole(_CODEC_DELAY, 1000 * (delay or 0))] * bool(delay))

    def _picture(self, body: bytes) -> bytes:
        elements = dict(_parsed(body))
        if self._colour:
            elements[_COLOUR] = elements.get(_COLOUR, b"") + _packed(self._colour)
        return _packed(list((elements | dict(self._video)).items()))
