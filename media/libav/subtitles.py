"""The words of text subtitles."""

import re

import av
from av.error import FFmpegError

from ...common.tracks.contents import Track
from ...common.tracks.packets import TrackPacket
from .packets import padded_packet

TEXT_CODECS = ("subrip", "ass", "ssa", "webvtt", "mov_text", "text")


class TextDecoder:
    """Gives a piece's words without their styles; nothing for a piece that only clears them."""

    def __init__(self, track: Track) -> None:
        assert track.codec in TEXT_CODECS
        self._context = av.CodecContext.create(track.codec, "r")
        if track.form.setup:
            self._context.extradata = track.form.setup

    def __call__(self, piece: TrackPacket) -> str:
        try:
            events = [event.ass for event in self._context.decode(padded_packet(piece.data))]  # pyright: ignore[reportAttributeAccessIssue]
        except (FFmpegError, ValueError):  # most often an old code page
            return piece.data.decode(errors="replace") if self._context.name == "srt" else ""
        # Each is an ASS event, whose ninth field is the text.
        text = "\n".join(event.decode(errors="replace").split(",", 8)[-1] for event in events)
        text = re.sub(r"(?<!\\)\{[^}]*\}", "", text)
        return re.sub(r"\\[Nn]", "\n", text).replace("\\h", " ").replace("\\{", "{").strip()
