"""Small streams with all that a tape may hold, for the tests of editing."""

import io
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np
import svmc
from recordings import svmc as command
from round_trip import make_clip
from streams import split
from svmc.common.stream.container import PacketType, is_frame, unpack_frame
from svmc.common.tracks.contents import Chapter, Form, Track
from svmc.common.tracks.packets import TrackPacket
from svmc.common.tracks.takes import Take
from svmc.common.writer import StreamWriter
from svmc.decoder.reader import Reader

SMALL = svmc.VideoFormat(width=32, height=16)
NTSC = Fraction(30000, 1001)


def hiss(seconds, rate=48000, channels=2, seed=0):
    shape = (round(seconds * rate), channels)
    return np.random.default_rng(seed).integers(-9000, 9000, shape, np.int16)


def make_tape(path, count=50, video=SMALL, *, content="texture", rate=48000, seed=0, **options):
    """Returns the path. By default it is lossless, with sound as long as its pictures."""
    sound = svmc.Sound(hiss(count / video.frame_rate, rate, seed=seed), rate)
    usual = {"lossless": "crf" not in options, "keyint": 20, "bframes": 7, "sound": sound}
    frames = make_clip(content, video, count, seed)
    order = video.field_order.value
    svmc.encode(frames, path, format=video, field_order=order, preset="fast", **usual | options)
    return path


def with_labels(path, *, takes=(), chapters=(), cues=(), **fields):
    """Writes a stream again with these. Each is a tuple whose times are in seconds."""

    def micros(seconds):
        return round(seconds * 1e6)

    words = Track(id=9, kind="subtitle", codec="subrip")
    file = io.BytesIO()
    with Reader(path) as reader:
        contents = reader.tracks.contents
        packets = list(reader.track_feed(contents.tracks).until())
        for start, end, text in cues:
            times = {"time": micros(start), "duration": micros(end - start)}
            packets.append(TrackPacket(track=9, data=text.encode(), form=Form(), **times))
        marks = [Chapter(start=micros(a), end=micros(b), tags={"title": t}) for a, b, t in chapters]
        tracks = contents.tracks + (words,) * bool(cues)
        contents = replace(contents, tracks=tracks, chapters=tuple(marks), **fields)
        with closing(StreamWriter(file, reader.sequence, contents)) as writer:
            for packet in sorted(packets, key=lambda packet: packet.time):
                writer.add(packet)
            for time, *texts in takes:
                writer.add(Take(micros(time), *texts))
            for packet in filter(is_frame, split(path.read_bytes())):
                writer.write(unpack_frame(packet))
            writer.finish(reader.tracks.provenance())
    path.write_bytes(file.getvalue())
    return path


def frames_of(path, **options):
    with svmc.open(path, **options) as video:
        return list(video)


def sound_of(path, track=None):
    with svmc.open(path) as video:
        return video.sound(track)


def contents_of(path):
    with Reader(path) as reader:
        return reader.tracks.contents


def takes_of(path):
    with Reader(path) as reader:
        return [(take.time / 1e6, take.date, take.timecode) for take in reader.tracks.census.takes]


def chapters_of(path):
    chapters = contents_of(path).chapters
    return [(each.start / 1e6, each.end / 1e6, each.tags.get("title")) for each in chapters]


def track_packets(path, kind="audio"):
    with Reader(path) as reader:
        tracks = [track for track in reader.tracks.contents.tracks if track.kind == kind]
        return list(reader.track_feed(tracks).until())


def cues_of(path):
    cues = track_packets(path, "subtitle")
    return [(cue.time / 1e6, cue.end / 1e6, cue.data.decode()) for cue in cues]


def coded_frames(path):
    """Each frame's bytes, in the order of display."""
    frames = map(unpack_frame, filter(is_frame, split(path.read_bytes())))
    return [frame.data for frame in sorted(frames, key=lambda frame: frame.number)]


def damaged(path, kind=PacketType.TRACK, which=3):
    data = bytearray(path.read_bytes())
    packet = [packet for packet in split(bytes(data)) if packet.type == kind][which]
    data[packet.offset + packet.size // 2] ^= 1
    path.write_bytes(data)
    return path


def refusal(capsys, folder, *arguments):
    """The one line of a command that must fail, and leave the folder as it was."""

    def listing():
        return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}

    before = listing()
    capsys.readouterr()
    assert command(*arguments) in (1, 2)
    assert listing() == before
    (line,) = capsys.readouterr().err.splitlines()
    return line
