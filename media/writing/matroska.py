"""The parts of Matroska's track entries that PyAV cannot set.

The video track gets a long dummy name. On the way to the file, that name gives up its bytes to
the new elements. The list of tracks keeps its length, so every offset in the file stays true.
"""

import os
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from typing import BinaryIO

from ...common.video import Display, Siting, VideoFormat
from ..base import MAX_TERM
from ..pixels.colour import SITES

MUXER_OPTIONS = {"write_crc32": "0", "default_mode": "passthrough"}
_MARK = "svmc-room"
_ROOM_FOR_VIDEO = 512  # bytes
_ROOM_PER_TRACK = 192  # for its new elements, and for the old ones' longer sizes
_MARK_WITHIN = 1 << 16  # bytes of a write's start
_SIZE_BYTES = 4  # of each size that we write
_AS_RATIO = 3  # a DisplayUnit
_NANOSECONDS = 10**9

Elements = list[tuple[int, bytes]]  # each with its ID and its body


class Id(IntEnum):
    """From RFC 9559."""

    TRACKS = 0x1654AE6B
    TRACK_ENTRY = 0xAE
    NAME = 0x536E
    LANGUAGE_BCP47 = 0x22B59D
    CODEC_DELAY = 0x56AA
    VOID = 0xEC
    AUDIO = 0xE1
    BIT_DEPTH = 0x6264
    VIDEO = 0xE0
    DISPLAY_WIDTH = 0x54B0
    DISPLAY_HEIGHT = 0x54BA
    DISPLAY_UNIT = 0x54B2
    CROP_LEFT = 0x54CC
    CROP_RIGHT = 0x54DD
    CROP_TOP = 0x54BB
    CROP_BOTTOM = 0x54AA
    COLOUR = 0x55B0
    SITING_ACROSS = 0x55B7
    SITING_DOWN = 0x55B8
    MAX_CLL = 0x55BC
    MAX_FALL = 0x55BD
    MASTERING = 0x55D0
    RED_X = 0x55D1  # the nine other values of the mastering display follow it


@dataclass
class TrackEntry:
    """What is to be added to one track's entry, or to replace the muxer's own."""

    title: str | None = None  # only for the track with the dummy name
    language: str = ""  # a BCP 47 tag
    codec_delay: Fraction = Fraction(0)  # seconds
    bit_depth: int = 0  # of sound
    video: Elements = field(default_factory=list)
    colour: Elements = field(default_factory=list)

    def describe_video(
        self, format: VideoFormat, display: Display, aspect: Fraction | None
    ) -> None:
        self.video = [*_crop_elements(display), *_aspect_elements(format, display, aspect)]
        self.colour = list(_colour_elements(format, display))


def _crop_elements(display: Display) -> Iterator[tuple[int, bytes]]:
    sides = (Id.CROP_LEFT, Id.CROP_RIGHT, Id.CROP_TOP, Id.CROP_BOTTOM)
    for side, samples in zip(sides, display.crop, strict=True):
        if samples:
            yield _unsigned(side, samples)


def _aspect_elements(format: VideoFormat, display: Display, aspect: Fraction | None) -> Elements:
    if not aspect:
        return []
    left, right, top, bottom = display.crop
    shape = aspect * Fraction(format.width - left - right, format.height - top - bottom)
    shape = shape.limit_denominator(max(1, int(MAX_TERM / max(shape, 1))))
    return [
        _unsigned(Id.DISPLAY_WIDTH, min(shape.numerator, MAX_TERM)),
        _unsigned(Id.DISPLAY_HEIGHT, shape.denominator),
        _unsigned(Id.DISPLAY_UNIT, _AS_RATIO),
    ]


def _colour_elements(format: VideoFormat, display: Display) -> Iterator[tuple[int, bytes]]:
    if display.light_level:
        yield from map(_unsigned, (Id.MAX_CLL, Id.MAX_FALL), display.light_level)
    if format.siting is not Siting.UNSPECIFIED:
        across, down = SITES[format.siting]
        yield _unsigned(Id.SITING_ACROSS, 1 + int(2 * across))
        yield _unsigned(Id.SITING_DOWN, 1 + int(2 * down))
    if display.mastering:
        coordinates = [value / 50_000 for value in display.mastering[:8]]
        luminances = [value / 10_000 for value in display.mastering[8:]]
        values = [struct.pack(">d", value) for value in coordinates + luminances]
        yield Id.MASTERING, _packed(list(enumerate(values, Id.RED_X)))


class HeaderPatcher:
    """A file for the muxer, which patches the list of tracks each time that it is written."""

    def __init__(self, file: BinaryIO) -> None:
        self.patched = False
        self._file = file
        self._entries: Mapping[int, TrackEntry] = {}
        self._position = -1  # of the list in the file

    def make_room(self, entries: Mapping[int, TrackEntry], tracks: int) -> str:
        """Takes the entries, by their streams' indices. Returns the video track's dummy name."""
        self._entries = entries
        texts = "".join((entry.title or "") + entry.language for entry in entries.values())
        return _MARK + " " * (_ROOM_FOR_VIDEO + _ROOM_PER_TRACK * tracks + len(texts.encode()))

    def seekable(self) -> bool:
        return self._file.seekable()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()

    def write(self, data: bytes) -> int:
        written = self._file.write(self._with_patch(data))
        self._file.flush()  # the muxer buffers, and a player on a pipe must not wait for more
        return written

    def _with_patch(self, data: bytes) -> bytes:
        mark = data.find(_MARK.encode(), 0, _MARK_WITHIN)
        at = data.rfind(Id.TRACKS.to_bytes(4), 0, max(mark, 0))
        if at < 0:
            return data
        position = self.tell() + at if self.seekable() else -1
        if self.patched and not (self.seekable() and position == self._position):
            return data  # a track's own bytes, which only look like the list
        _, start, end = _element(data, at)
        if end > len(data):
            return data
        self.patched = True
        self._position = position
        return data[:start] + self._patched_list(data[start:end]) + data[end:]

    def _patched_list(self, old: bytes) -> bytes:
        bodies = [body for name, body in _parsed(old) if name == Id.TRACK_ENTRY]
        entries: Elements = [
            (Id.TRACK_ENTRY, _patched_entry(body, self._entries.get(index, TrackEntry())))
            for index, body in enumerate(bodies)
        ]
        spare = len(old) - len(_packed([*entries, (Id.VOID, b"")]))
        return _packed([*entries, (Id.VOID, bytes(spare))])


def _patched_entry(old: bytes, entry: TrackEntry) -> bytes:
    elements: Elements = []
    for name, body in _parsed(old):
        if name == Id.NAME and entry.title is not None:
            continue
        if name == Id.VIDEO:
            colour = dict(_parsed(body)).get(Id.COLOUR, b"") + _packed(entry.colour)
            body = _updated(body, [*entry.video, (Id.COLOUR, colour)] if colour else entry.video)
        elif name == Id.AUDIO and entry.bit_depth:
            body = _updated(body, [_unsigned(Id.BIT_DEPTH, entry.bit_depth)])
        elements.append((name, body))
    if entry.title:
        elements.append((Id.NAME, entry.title.encode()))
    if entry.language:
        elements.append((Id.LANGUAGE_BCP47, entry.language.encode()))
    if entry.codec_delay:
        elements.append(_unsigned(Id.CODEC_DELAY, round(entry.codec_delay * _NANOSECONDS)))
    return _packed(elements)


def _updated(body: bytes, new: Elements) -> bytes:
    """For a master element in which no ID stands twice."""
    elements = dict(_parsed(body)) | dict(new)
    return _packed(list(elements.items()))


# EBML, as in RFC 8794.


def _variable_integer(data: bytes, at: int) -> tuple[int, int]:
    """With its length marker still in it; and where it ends."""
    leading_zeros = 8 - data[at].bit_length()
    end = at + 1 + leading_zeros
    return int.from_bytes(data[at:end]), end


def _marker(length: int) -> int:
    """The bit that says how many bytes an integer has."""
    return 1 << (7 * length)


def _element(data: bytes, at: int) -> tuple[int, int, int]:
    """Its ID, and where its body starts and ends."""
    name, size_at = _variable_integer(data, at)
    marked_size, start = _variable_integer(data, size_at)
    size = marked_size - _marker(start - size_at)
    return name, start, start + size


def _parsed(data: bytes) -> Iterator[tuple[int, bytes]]:
    end = 0
    while end < len(data):
        name, start, end = _element(data, end)
        yield name, data[start:end]


def _packed(elements: Elements) -> bytes:
    packed = bytearray()
    for name, body in elements:
        packed += name.to_bytes(4).lstrip(b"\0")
        packed += (_marker(_SIZE_BYTES) + len(body)).to_bytes(_SIZE_BYTES)
        packed += body
    return bytes(packed)


def _unsigned(name: int, value: int) -> tuple[int, bytes]:
    return name, value.to_bytes(8 if value >> 32 else 4)
