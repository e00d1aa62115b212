"""The canonical listing of all that a stream holds besides its pictures.

docs/conformance.md defines it, under "The listing". `python -m svmc.conformance.listing FILE`
prints a stream's.
"""

import argparse
import hashlib
import io
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from ..common.errors import StreamError
from ..common.tracks.contents import Contents, Form, Tags
from ..common.tracks.notes import Note
from ..common.tracks.packets import TrackPacket
from ..common.video import FieldOrder, Frame
from ..decoder.reader import Reader

Field = int | str | bytes


def listing(stream: bytes) -> str:
    with Reader(io.BytesIO(stream), threads=1) as reader:
        return "".join(_lines(reader))


def listing_md5(stream: bytes) -> str:
    return _md5(listing(stream).encode("ascii"))


def _lines(reader: Reader) -> Iterator[str]:
    contents = reader.tracks.contents
    yield from _contents_lines(contents)
    for attachment in reader.tracks.attachments():
        yield _line("attachment", attachment.name, attachment.media_type, attachment.data)
    for packet in reader.track_feed(contents.tracks).until():
        yield _packet_line(packet)
    for decoded in reader.headers():
        for kind, fields in _notes(decoded.frame):
            yield _line("note", decoded.number, kind, *fields)
    yield _line("ending", reader.tracks.last_frame)  # known since the pass over the headers


def _contents_lines(contents: Contents) -> Iterator[str]:
    yield _line("recording", contents.timecode)
    yield from _tag_lines(contents.tags)
    yield _line("video", contents.video_id)
    yield from _tag_lines(contents.video_tags)
    for track in contents.tracks:
        yield _line("track", track.id, track.kind, track.codec, *_form_fields(track.form))
        for flag in track.flags:
            yield _line("flag", flag)
        yield from _tag_lines(track.tags)
    for chapter in contents.chapters:
        yield _line("chapter", chapter.start, chapter.end)
        yield from _tag_lines(chapter.tags)


def _tag_lines(tags: Tags) -> Iterator[str]:
    for key in sorted(tags):
        yield _line("tag", key, tags[key])


def _packet_line(packet: TrackPacket) -> str:
    return _line(
        "packet",
        packet.track,
        packet.serial,
        packet.time,
        packet.duration,
        packet.trim_start,
        packet.trim_end,
        packet.broken,
        *_form_fields(packet.form),
        packet.data,
    )


def _form_fields(form: Form) -> tuple[Field, ...]:
    return form.rate, form.channels, form.mask, form.setup


def _notes(frame: Frame) -> Iterator[tuple[Note, tuple[Field, ...]]]:
    display = frame.display
    if frame.captions:
        yield Note.CAPTIONS, (frame.captions,)
    if display.pixel_aspect is not None:
        yield Note.PIXEL_ASPECT, display.pixel_aspect.as_integer_ratio()
    if any(display.crop):
        yield Note.CROP, display.crop
    if display.mastering is not None:
        yield Note.MASTERING, display.mastering
    if display.light_level is not None:
        yield Note.LIGHT_LEVEL, display.light_level
    if display.active_format is not None:
        yield Note.ACTIVE_FORMAT, (display.active_format,)
    if display.field_order is not None:
        yield Note.FIELD_ORDER, (list(FieldOrder).index(display.field_order),)


def _line(word: str, *fields: Field) -> str:
    return " ".join([word, *map(_written, fields)]) + "\n"


def _written(field: Field) -> str:
    if isinstance(field, str):
        return '"' + quote(field, safe="") + '"'
    if isinstance(field, bytes):
        return f"{len(field)}:{_md5(field)}"
    return str(int(field))


def _md5(data: bytes) -> str:
    return hashlib.md5(data, usedforsecurity=False).hexdigest()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m svmc.conformance.listing")
    parser.add_argument("file", type=Path, metavar="FILE")
    try:
        print(listing(parser.parse_args().file.read_bytes()), end="")
    except (OSError, StreamError) as error:
        parser.exit(1, f"{error}\n")
