"""The words of text subtitles."""

import re
from collections.abc import Callable
from typing import Any

import av
from av.error import FFmpegError

from ...common.tracks.contents import Track
from ...common.tracks.packets import TrackPacket
from .packets import padded_packet

TEXT_CODECS = ("subrip", "ass", "ssa", "webvtt", "mov_text", "text")
_FIELDS_BEFORE_TEXT = 8  # in an ASS event, which is what FFmpeg decodes every kind to
_OVERRIDES = re.compile(r"((?<!\\)\{[^}]*\})")
_DRAWING_SCALE = re.compile(r"\\p(\d+)")  # from a scale above 0 until one of 0, text is a shape
_BYTE_ORDER_MARKS = (b"\xfe\xff", b"\xff\xfe")


class TextDecoder:
    """Old files hold a code page where UTF-8 should be. `on_old_text` hears of each such cue."""

    def __init__(self, track: Track, on_old_text: Callable[[], None] = lambda: None) -> None:
        assert track.codec in TEXT_CODECS
        self._codec = track.codec
        self._on_old_text = on_old_text
        self._context: Any = av.CodecContext.create(track.codec, "r")
        if track.form.setup:
            self._context.extradata = track.form.setup

    def words(self, packet: TrackPacket) -> str:
        """Without their styles. Empty for a drawing, and for a packet that clears the screen."""
        if self._codec == "mov_text":
            return self._timed_text(packet.data)
        text = self._as_text(packet.data)
        try:
            events = self._context.decode(padded_packet(text.encode()))
        except (FFmpegError, ValueError):
            return text.strip()
        lines = (_plain_text(event.ass.decode(errors="replace")) for event in events)
        return "\n".join(filter(None, lines))

    def _timed_text(self, sample: bytes) -> str:
        """MP4's sample is a length, the text, and then its styles."""
        length = int.from_bytes(sample[:2])
        data = sample[2 : 2 + length]
        is_utf16 = data.startswith(_BYTE_ORDER_MARKS)
        text = data.decode("utf-16", "replace") if is_utf16 else self._as_text(data)
        return "\n".join(text.splitlines()).strip()

    def _as_text(self, data: bytes) -> str:
        try:
            return data.decode()
        except UnicodeDecodeError:
            self._on_old_text()
            return data.decode("cp1252", "replace")


def _plain_text(event: str) -> str:
    styled = event.split(",", _FIELDS_BEFORE_TEXT)[-1]
    text = ""
    is_drawing = False
    for index, part in enumerate(_OVERRIDES.split(styled)):
        if index % 2:  # the parts that the pattern matched
            for scale in _DRAWING_SCALE.findall(part):
                is_drawing = bool(scale.strip("0"))
        elif not is_drawing:
            text += part
    text = re.sub(r"\\[Nn]", "\n", text)
    return text.replace("\\h", " ").replace("\\{", "{").strip()
