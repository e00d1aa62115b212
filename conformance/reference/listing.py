"""Conformance, "The listing": all that a stream holds besides its pictures, as text."""

import hashlib
from collections.abc import Iterator
from math import gcd
from urllib.parse import quote

from .container.contents import Contents, Tags
from .container.notes import CAPTIONS, CROP, LAST_LISTED, PIXEL_ASPECT, Note
from .container.packets import read_stream
from .container.tracks import Recording, TrackPacket
from .headers.sequence import sequence_header

Field = int | str | bytes


def listing(data: bytes) -> str:
    """A stream's listing. No picture is decoded.

    Raises InvalidStream if its container, sequence header, tracks or notes break a rule.
    """
    version, header, _ = read_stream(data)
    seq = sequence_header(header, version)
    return "".join(recording_lines(Recording(data, seq.width, seq.height)))


def recording_lines(recording: Recording) -> Iterator[str]:
    yield from contents_lines(recording.contents)
    for attachment in recording.attachments:
        yield line("attachment", attachment.name, attachment.media_type, attachment.file)
    for packet in recording.track_packets:
        yield packet_line(packet)
    for note in sorted(recording.notes, key=lambda note: (note.number, note.kind)):
        if note.kind <= LAST_LISTED and not is_empty(note):
            yield line("note", note.number, note.kind, *body_fields(note))
    yield line("ending", recording.last_frame_length)


def contents_lines(contents: Contents) -> Iterator[str]:
    yield line("recording", contents.timecode)
    yield from tag_lines(contents.tags)
    yield line("video", contents.video_id)
    yield from tag_lines(contents.video_tags)
    for track in contents.tracks:
        yield line("track", track.id, track.kind, track.codec, *track.form)
        for name in track.flags:
            yield line("flag", name)
        yield from tag_lines(track.tags)
    for chapter in contents.chapters:
        yield line("chapter", chapter.start, chapter.end)
        yield from tag_lines(chapter.tags)


def tag_lines(tags: Tags) -> Iterator[str]:
    for key in sorted(tags, key=str.encode):
        yield line("tag", key, tags[key])


def packet_line(packet: TrackPacket) -> str:
    return line(
        "packet",
        packet.track,
        packet.serial,
        packet.time,
        packet.duration,
        packet.trim_start,
        packet.trim_end,
        int(packet.undecodable),
        *packet.form,
        packet.data,
    )


def is_empty(note: Note) -> bool:
    if note.kind == CAPTIONS:
        return not note.body
    return note.kind == CROP and not any(note.body)


def body_fields(note: Note) -> list[Field]:
    if isinstance(note.body, bytes):
        return [note.body]
    divisor = gcd(*note.body) if note.kind == PIXEL_ASPECT else 1
    return [value // divisor for value in note.body]


def line(word: str, *fields: Field) -> str:
    return " ".join([word, *map(written, fields)]) + "\n"


def written(field: Field) -> str:
    if isinstance(field, str):
        return '"' + quote(field, safe="") + '"'
    if isinstance(field, bytes):
        return f"{len(field)}:{hashlib.md5(field).hexdigest()}"
    return str(field)
