"""Raw planar video: frames of a known size, one after another. y4m adds only headers to it."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import PurePath
from typing import BinaryIO

from ...common.errors import InputError, SettingsError
from ...common.video import Frame, VideoFormat
from ...jit.pages import Recycler
from ..audit.audit import Audit
from ..base import DEFAULT_RATE, ReadOptions, parse_rate
from ..inputs.source_bytes import JoinedFiles, Pipe
from ..pixels.layouts import Converter, Layout
from ..source import Source

_NAMED_SIZES = {"qcif": (176, 144), "sif": (352, 240), "cif": (352, 288), "4cif": (704, 576)}
_SPARE_FRAMES = 2
_HIGHEST_NAMED_RATE = 240  # a larger number in a file name is a length or a chroma format


class RawSource(Source):
    """Each frame is read straight into its array."""

    def __init__(self, name: str, file: BinaryIO, options: ReadOptions) -> None:
        super().__init__(name, options, rewindable=file.seekable())
        self._file = file
        self.audit = self._open_audit(getattr(file, "raw", None))
        self._layout, own = self._read_header()
        self.format = self._adopt(own)
        self._convert = Converter(name, self._layout, self.format, self.options)
        self._frame_bytes = self._layout.frame_bytes(own.width, own.height)
        if self.rewindable:
            self._first_byte = file.tell()
            self._end = file.seek(0, io.SEEK_END)
            self.expected_frames = (self._end - self._first_byte) // self._frame_bytes

    def _open_audit(self, data: object) -> Audit | None:
        if isinstance(data, JoinedFiles):  # the audit reads by itself, whatever we skip
            data = self.resources.enter_context(JoinedFiles(data.paths))
        elif not isinstance(data, Pipe):
            return None
        audit = Audit(data, self.ledger)
        audit.start()
        return audit

    def _read_header(self) -> tuple[Layout, VideoFormat]:
        """Raw video has none, and the options describe it."""
        size = self.options.size
        pixel_format = self.options.pixel_format or ""
        layout = Layout.named(pixel_format)
        assert size and layout
        return layout, VideoFormat(
            width=size[0],
            height=size[1],
            chroma=layout.coded_chroma,
            bit_depth=layout.coded_depth,
            full_range=pixel_format.startswith("yuvj"),
        )

    def count_frames(self) -> int:
        if not self.rewindable:
            return super().count_frames()
        self._file.seek(self._first_byte)
        return next(n for n in count() if not (self._begin_frame(n) and self._skip_frame(n)))

    def _read(self, start: int) -> Iterator[Frame]:
        if self.rewindable:
            self._file.seek(self._first_byte)
        memory = Recycler(self._frame_bytes, _SPARE_FRAMES)
        for number in count():
            if not self._begin_frame(number):
                break
            if number < start and self.rewindable:
                if self._skip_frame(number):
                    continue
                break
            data = memory.take()
            if not self._is_whole(number, self._file.readinto(data)):  # pyright: ignore
                break
            if self.audit and self.rewindable and not start:
                self.audit.reach(self._file.tell())
            if number >= start:
                planes = self._layout.split(data, self.format.width, self.format.height)
                yield Frame(self._convert(planes), number)
        if self.audit and not start:
            self.audit.finish()

    def _begin_frame(self, number: int) -> bool:
        """Move to the frame's first sample; False if the clip is known to end here."""
        return True

    def _skip_frame(self, number: int) -> bool:
        present = min(self._frame_bytes, self._end - self._file.tell())
        self._file.seek(present, io.SEEK_CUR)
        return self._is_whole(number, present)

    def _is_whole(self, number: int, present: int) -> bool:
        if 0 < present < self._frame_bytes:
            self._report_cut(number, "; are its size and pixel format right?")
        return present == self._frame_bytes

    def _report_cut(self, number: int, advice: str = "") -> None:
        if number == 0:
            raise InputError(f"{self.name} ends inside its first frame{advice}")
        self.ledger.unreadable(f"it ends inside frame {number}, which is left out{advice}")


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", text.lower())
    if not match:
        raise SettingsError(f"size {text} is not like 352x288")
    return int(match[1]), int(match[2])


def complete_from_name(name: str, options: ReadOptions) -> ReadOptions:
    """Fill in what the user left out from a name like `foreman_352x288_30_10bit_422.yuv`."""
    stem = PurePath(name).stem.lower()
    words = re.split(r"[^a-z0-9.]+|\.(?!\d)", stem)
    size = options.size or next((_NAMED_SIZES[w] for w in words if w in _NAMED_SIZES), None)
    if not options.size and (match := re.search(r"\d{1,5}x\d{1,5}", stem)):
        size = parse_size(match[0])
    if size is None:
        raise InputError(f"{name} is raw video of unknown size; give --size, such as 352x288")

    rate = options.frame_rate
    match = re.search(r"(\d+(?:\.\d+)?)(?:fps|hz)", stem) or re.search(
        r"(?:\dx\d+|cif|sif)[-_@p](\d+(?:\.\d+)?)(?![a-z0-9])", stem
    )
    if rate is None and match and 1 <= float(match[1]) <= _HIGHEST_NAMED_RATE:
        rate = parse_rate(match[1])

    pixel_format = options.pixel_format or _pixel_format_in(words)
    guessed = [] if options.size else [f"{size[0]}x{size[1]}"]
    guessed += [] if options.pixel_format else [pixel_format]
    guessed += [] if options.frame_rate else [f"{rate or DEFAULT_RATE} frames/s"]
    if guessed:
        options.warn(f"{name} is read as {', '.join(guessed)} (see --size, --pix-fmt and --fps)")
    return replace(options, size=size, frame_rate=rate or DEFAULT_RATE, pixel_format=pixel_format)


def _pixel_format_in(words: list[str]) -> str:
    sampling = "420"
    depth = 8
    for word in words:
        if word in ("nv12", "nv21", "uyvy422", "yuyv422", "rgb24", "bgr24") or Layout.named(word):
            return word
        if match := re.fullmatch(r"(?:yuv|[ip])?(400|411|420|422|444)(?:p(10|12|16)?)?", word):
            sampling = match[1]
            depth = int(match[2] or depth)
        elif match := re.fullmatch(r"(8|10|12|16)(?:b|bits?)", word):
            depth = int(match[1])
    return Layout(sampling, depth).name
