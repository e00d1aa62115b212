"""Tracks and notes, "Codecs": subtitles that are text, as SubRip, WebVTT and ASS files."""

from typing import NamedTuple

from ..basics.notation import require
from ..container.contents import Track
from ..container.tracks import TrackPacket

TEXT_SUFFIXES = {"subrip": "srt", "text": "srt", "mov_text": "srt", "webvtt": "vtt", "ass": "ass"}
ASS_EVENTS = (
    "[Events]\nFormat: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
)


class Cue(NamedTuple):
    start: int
    end: int
    text: str


def subtitle_file(track: Track, packets: list[TrackPacket], recording_end: int) -> bytes:
    cues = read_cues(track.codec, packets, recording_end)
    if track.codec == "ass":
        return ass_file(track.form.setup, cues).encode()
    if track.codec == "webvtt":
        return ("WEBVTT\n\n" + numbered_cues(cues, ".")).encode()
    return numbered_cues(cues, ",").encode()


def read_cues(codec: str, packets: list[TrackPacket], recording_end: int) -> list[Cue]:
    """Without those that only clear the screen. These files have no times before 0."""
    cues = []
    following = [packet.time for packet in packets[1:]] + [recording_end]
    for packet, next_time in zip(packets, following, strict=True):
        start = max(packet.time, 0)
        end = packet.time + packet.duration if packet.duration else next_time
        text = packet_text(codec, packet.data)
        if text and end > start and not packet.undecodable:
            cues.append(Cue(start, end, text))
    return cues


def packet_text(codec: str, data: bytes) -> str:
    if codec == "mov_text":
        length = int.from_bytes(data[:2], "big")
        data = data[2 : 2 + length]  # styles may follow
    # An empty line would end the cue.
    lines = filter(None, data.rstrip(b"\0").splitlines())
    return b"\n".join(lines).decode(errors="replace")


def numbered_cues(cues: list[Cue], point: str) -> str:
    return "".join(
        f"{number}\n{clock(cue.start, point)} --> {clock(cue.end, point)}\n{cue.text}\n\n"
        for number, cue in enumerate(cues, 1)
    )


def ass_file(setup: bytes, cues: list[Cue]) -> str:
    header = "\n".join(setup.decode(errors="replace").rstrip("\0\r\n").splitlines()) + "\n"
    # Other sections may follow the events' own, which then has to be opened again.
    if not header.endswith(ASS_EVENTS):
        header += "\n" + ASS_EVENTS
    return header + "".join(map(dialogue, cues))


def dialogue(cue: Cue) -> str:
    require(cue.text.count(",") >= 8, "an ASS subtitle has fewer than nine fields")
    _, layer, rest = cue.text.replace("\n", "\\N").split(",", 2)
    return f"Dialogue: {layer},{ass_clock(cue.start)},{ass_clock(cue.end)},{rest}\n"


def clock(time: int, point: str) -> str:
    seconds, thousandths = divmod((time + 500) // 1000, 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{point}{thousandths:03}"


def ass_clock(time: int) -> str:
    seconds, hundredths = divmod((time + 5000) // 10_000, 100)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{hundredths:02}"
