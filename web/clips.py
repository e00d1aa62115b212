"""A stream as a page holds it: with sound that browsers play, and of a size that they bear."""

import io
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from ..common.errors import StreamError
from ..common.stream import container
from ..common.stream.container import Packet, PacketType
from ..common.times import micros
from ..common.tracks.contents import AUDIO, Form, Track
from ..common.tracks.events import PicturesEnd
from ..common.tracks.packets import TrackPacket
from ..common.video import CodedFrame
from ..common.writer import StreamWriter
from ..decoder.reader import Reader
from ..media.sound import layouts
from ..media.sound.decoding import KNOWN, PCM, SoundDecoder
from ..media.sound.encoding import SoundCoding, SoundEncoder

MAX_CLIP = 100_000_000  # bytes; a browser holds the page, a third larger, while it opens
BROWSER_SOUND = {"aac", "flac", "mp3", "opus", "vorbis", *PCM}
_OPUS = SoundCoding("opus")


class Clip(NamedTuple):
    name: str
    data: bytes
    frames: int
    converted: list[Track]  # as they were


def clip_of(reader: Reader, name: str, limit: int) -> Clip:
    """Of a file of more than `limit` bytes, about that many from its start."""
    tracks = reader.tracks.contents.tracks
    lacking = [t for t in tracks if t.kind == AUDIO and t.codec in KNOWN - BROWSER_SOUND]
    if not lacking and reader.size <= limit:
        return Clip(name, reader.tracks.file.read(0, reader.size), len(reader), [])
    file = io.BytesIO()
    frames = _rewrite(reader, file, {t.id: _Conversion(t, reader) for t in lacking}, limit)
    return Clip(name, file.getvalue(), frames, lacking)


class _Conversion:
    """To stereo, which is all that the page plays."""

    def __init__(self, track: Track, reader: Reader) -> None:
        form = _OPUS.form_for(Form(track.form.rate, 2, layouts.STEREO))
        self.track = replace(track, codec=_OPUS.codec, form=_OPUS.open(form)[1])
        self.encoder = SoundEncoder(track.id, _OPUS, form)
        self._decoder = SoundDecoder(track, reader.report_undecodable)

    def push(self, packet: TrackPacket) -> Iterator[TrackPacket]:
        if block := self._decoder.decode(packet):
            yield from self.encoder.push(block)


def _rewrite(
    reader: Reader, file: io.BytesIO, conversions: dict[int, _Conversion], limit: int
) -> int:
    """Copies the pictures, lost ones staying lost. Returns how many frames the copy has."""
    contents = reader.tracks.contents
    tracks = tuple(conversions[t.id].track if t.id in conversions else t for t in contents.tracks)
    feed = reader.track_feed(contents.tracks)
    described = replace(contents, tracks=tracks, attachments=0)
    with closing(StreamWriter(file, reader.sequence, described)) as writer:

        def copy_tracks(until: float) -> None:
            for packet in feed.until(until):
                conversion = conversions.get(packet.track)
                for copied in conversion.push(packet) if conversion else [packet]:
                    writer.add(copied)

        count = 0
        for frame in _coded_frames(reader):
            has_no_gap = frame.key or writer.frames == count
            if reader.size > limit and writer.size > limit and has_no_gap:
                break
            copy_tracks(micros(frame.timestamp * reader.format.tick))
            writer.write(frame)
            count = max(count, frame.number + 1)
        else:
            count = len(reader)
            copy_tracks(float("inf"))
            writer.add(PicturesEnd(reader.tracks.census.last_frame))
        for conversion in conversions.values():
            for packet in conversion.encoder.finish():
                writer.add(packet)
        writer.frames = count
        writer.finish()
    return count


def _coded_frames(reader: Reader) -> Iterator[CodedFrame]:
    """Those that can be read, with their notes."""
    notes: dict[int, bytes] = {}  # the latest, by its frame's number
    for packet in reader.tracks.file.packets():
        if not isinstance(packet, Packet):
            continue
        if packet.type == PacketType.END:
            return
        try:
            if packet.type == PacketType.NOTES:
                notes = dict([container.unpack_notes(packet)])
            elif container.is_frame(packet):
                frame = container.unpack_frame(packet)
                yield replace(frame, notes=notes.get(frame.number, b""))
        except StreamError:
            continue  # the player marks the frame as lost
