"""Which files a track becomes: several, where one could not keep its times or its form."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from ..container.contents import Form, Track
from ..container.tracks import TrackPacket
from .matroska import CODEC_IDS, matroska_file
from .sound import DECODABLE, Sound, played_samples
from .subtitles import TEXT_SUFFIXES, subtitle_file
from .wav import wav_file

# Codecs whose packets, one after another, are a file. Matroska takes neither as it is.
BARE_SUFFIXES = {"aac_latm": "latm", "wavpack": "wv"}
MAX_JITTER = 6500  # in microseconds: the largest step that is neither a gap nor an overlap


class TrackFile(NamedTuple):
    suffix: str
    data: bytes
    start: int  # the recording's time at the file's time 0
    untrimmed: list[TrackPacket]  # those with a trim that the file cannot state


@dataclass
class Stretch:
    """Sound of one form, with no gap or overlap."""

    start: int
    form: Form
    sounds: list[Sound] = field(default_factory=list)
    length: int = 0  # in samples

    def goes_on_with(self, start: int, form: Form, sound: Sound) -> bool:
        step = start - (self.start + microseconds(self.length, self.form))
        same_speakers = (form.channels, form.mask) == (self.form.channels, self.form.mask)
        same_samples = (form.rate, sound.depth) == (self.form.rate, self.sounds[0].depth)
        return same_speakers and same_samples and abs(step) <= MAX_JITTER


def track_files(track: Track, packets: list[TrackPacket], recording_end: int) -> list[TrackFile]:
    """None for a track that is empty, or whose codec the page does not list."""
    if not packets:
        return []
    if track.codec in TEXT_SUFFIXES:
        text = subtitle_file(track, packets, recording_end)
        return [TrackFile(TEXT_SUFFIXES[track.codec], text, 0, [])]
    if track.codec == "ttml":
        return [TrackFile("ttml", packet.data, 0, []) for packet in packets]
    if track.codec in DECODABLE:
        return [
            TrackFile("wav", wav_file(stretch.form, stretch.sounds), stretch.start, [])
            for stretch in stretches(track.codec, packets)
        ]
    if track.codec in CODEC_IDS:
        return [in_matroska(track, alike) for alike in by_form(packets)]
    if track.codec in BARE_SUFFIXES:
        return [bare(track, alike) for alike in by_form(packets)]
    return []


def stretches(codec: str, packets: list[TrackPacket]) -> list[Stretch]:
    """Tracks and notes, "Playing sound"."""
    result: list[Stretch] = []
    for packet in packets:
        sound = played_samples(codec, packet)
        if not len(sound.samples):
            continue
        start = packet.time + microseconds(packet.trim_start, packet.form)
        if not result or not result[-1].goes_on_with(start, packet.form, sound):
            result.append(Stretch(start, packet.form))
        result[-1].sounds.append(sound)
        result[-1].length += len(sound.samples)
    return result


def microseconds(samples: int, form: Form) -> int:
    return round(samples * 1_000_000 / form.rate)


def by_form(packets: list[TrackPacket]) -> Iterator[list[TrackPacket]]:
    for _, alike in groupby(packets, key=lambda packet: packet.form):
        yield list(alike)


def in_matroska(track: Track, packets: list[TrackPacket]) -> TrackFile:
    earliest = min(packet.time for packet in packets)
    if track.kind == "subtitle":
        origin = min(earliest, 0)
        return TrackFile("mks", matroska_file(track, packets, origin), origin, [])
    twice_trimmed = [packet for packet in packets if packet.trim_start and packet.trim_end]
    return TrackFile("mka", matroska_file(track, packets, earliest), earliest, twice_trimmed)


def bare(track: Track, packets: list[TrackPacket]) -> TrackFile:
    data = b"".join(packet.data for packet in packets)
    trimmed = [packet for packet in packets if packet.trim_start or packet.trim_end]
    return TrackFile(BARE_SUFFIXES[track.codec], data, packets[0].time, trimmed)
