"""YUV4MPEG2, read as tools really write it."""

import re
from fractions import Fraction
from typing import BinaryIO

from ...common.errors import InputError
from ...common.video import FieldOrder, Siting, VideoFormat
from ..base import DEFAULT_RATE, MAX_TERM, ReadOptions
from ..inputs.ledger import RETIMED
from ..pixels.layouts import Layout
from .raw import RawSource
from .writing import MAGIC, ORDERS, SITINGS

_COLOUR_TAG = re.compile(r"(mono|411|420|422|440|444)(jpeg|mpeg2|paldv|alpha)?p?(8|9|1[0246])?")
_MAX_LINE = 1 << 20  # bytes; bounds the search for a line's end in a file that has none


class Y4mSource(RawSource):
    def __init__(self, name: str, file: BinaryIO, options: ReadOptions) -> None:
        super().__init__(name, file, options)
        if self.rewindable:
            header_bytes = len(self._first_frame_header)
            length = self._end - self._first_byte + header_bytes
            self.expected_frames = length // (self._frame_bytes + header_bytes)

    def _read_header(self) -> tuple[Layout, VideoFormat]:
        line = self._file.readline(_MAX_LINE)
        # The samples of the first frame are where reading starts: with `Im`, its header is needed.
        self._first_frame_header = self._file.readline(_MAX_LINE) if line.endswith(b"\n") else b""
        try:
            layout, format = _parse_header(line, self._first_frame_header, self.name, self.options)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        states_rate = re.search(rb" F[1-9]", line)
        if states_rate and self.options.frame_rate not in (None, format.frame_rate):
            self.ledger.changed(RETIMED)
        return layout, format

    def _begin_frame(self, number: int) -> bool:
        line = self._file.readline(_MAX_LINE) if number else self._first_frame_header
        if line.startswith(b"FRAME") and line.endswith(b"\n"):
            return True
        if line.startswith(MAGIC):
            raise InputError(f"{self.name}: a second y4m header follows frame {number - 1}")
        if not b"FRAME".startswith(line[:5]) and line.strip():
            raise InputError(f"{self.name} is damaged: frame {number} does not start with FRAME")
        if line:
            self._report_cut(number)
        return False

    def _is_whole(self, number: int, present: int) -> bool:
        if present < self._frame_bytes:
            self._report_cut(number)
        return present == self._frame_bytes


def _parse_header(
    line: bytes, frame_header: bytes, name: str, options: ReadOptions
) -> tuple[Layout, VideoFormat]:
    if not line.startswith(MAGIC) or not line.endswith(b"\n"):
        raise InputError("the y4m header is cut short or has no end")
    words = line[len(MAGIC) :].decode("latin-1").split()
    tags = {word[0]: word[1:] for word in words}
    parts = (word[1:].upper().partition("=") for word in words if word[0] == "X")
    extensions = {key: value for key, _, value in parts}

    colour = tags.get("C", extensions.get("YSCSS", "420")).lower()
    match = _COLOUR_TAG.fullmatch(colour)
    if not match:
        raise InputError(f"the y4m colour format C{colour[:20]} is unknown")
    layout = Layout(match[1].replace("mono", "400"), int(match[3] or 8), match[2] == "alpha")

    rate = _ratio(tags, "F")
    if rate is None and options.frame_rate is None:
        options.warn(f"{name} gives no frame rate; {DEFAULT_RATE} frames/s is assumed (see --fps)")

    scan = tags.get("I", "?")
    if scan == "m":  # each frame has its own flag; a stream has one, and takes the first
        flag = re.search(rb" I([tTbB])", frame_header)
        scan = flag[1].decode().lower() if flag else "p"
    return layout, VideoFormat(
        width=_side(tags, "W", "width"),
        height=_side(tags, "H", "height"),
        chroma=layout.coded_chroma,
        bit_depth=layout.coded_depth,
        frame_rate=rate or DEFAULT_RATE,
        field_order=ORDERS.get(scan, FieldOrder.PROGRESSIVE),
        pixel_aspect=_ratio(tags, "A"),
        full_range=extensions.get("COLORRANGE") == "FULL",
        siting=SITINGS.get(match[2], Siting.UNSPECIFIED),
    )


def _side(tags: dict[str, str], letter: str, meaning: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", tags.get(letter, "")):
        raise InputError(f"the y4m header has no valid {meaning}")
    return int(tags[letter])


def _ratio(tags: dict[str, str], letter: str) -> Fraction | None:
    """None if the tag is absent, or has a zero to say "unknown"."""
    match = re.fullmatch(r"([0-9]{1,20})(?::([0-9]{1,20}))?", tags.get(letter, "0:0"))
    if not match:
        raise InputError(f"the y4m tag {letter}{tags[letter][:20]} is not a ratio like 25:1")
    above, below = int(match[1]), int(match[2] or 1)
    if not (above and below):
        return None
    ratio = Fraction(above, below)
    if max(ratio.as_integer_ratio()) > MAX_TERM:
        raise InputError(f"the y4m tag {letter}{tags[letter]} is out of range")
    return ratio
