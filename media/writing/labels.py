"""A movie's tags, languages, timecode and attached files."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Any

import av
from av.stream import Disposition

from ...common.tracks.contents import Attachment, Tags
from ..libav.packets import padded_packet
from ..recording import Description
from .target import MuxTarget

_MP4_TAGS = {
    "title", "artist", "album", "album_artist", "composer", "date", "comment", "genre", "copyright",
    "grouping", "lyrics", "description", "synopsis", "show", "episode_id", "network", "keywords",
    "creation_time", "location", "location-eng",
}  # fmt: skip
_COVER_CODECS = {"image/jpeg": "mjpeg", "image/png": "png"}
_MATROSKA_YEARS = range(1709, 2293)  # 64 bits of nanoseconds from 2001
_MP4_YEARS = range(1970, 2040)  # 32 bits of seconds from 1904; readers misread those before 1970
# These flags would make a muxer treat a stream as another kind.
_NOT_FOR_TRACKS = ("attached_pic", "timed_thumbnails")


def plain(tags: Mapping[str, str]) -> Tags:
    """Fit for C's strings."""
    return {key.replace("\0", ""): value.replace("\0", "") for key, value in tags.items() if key}


def label_stream(
    target: MuxTarget, stream: Any, tags: Tags, flags: Sequence[str], name: str
) -> None:
    """`name` is the stream's in messages."""
    tags = plain(tags)
    if tags.get("language"):
        tags["language"] = _language_code(target, stream.index, tags["language"], name)
    stream.metadata.update(tags)
    disposition = Disposition(0)
    for flag in flags:
        if flag in Disposition.__members__ and flag not in _NOT_FOR_TRACKS:
            disposition |= Disposition[flag]
    stream.disposition = disposition


def _language_code(target: MuxTarget, index: int, tag: str, name: str) -> str:
    """Both containers want three letters of ISO 639-2. Matroska holds a BCP 47 tag beside them."""
    if re.fullmatch("[a-z]{3}", tag):
        return tag
    import langcodes  # it takes 40 ms, and few tags need it

    try:
        language = langcodes.Language.get(tag.strip().replace(" ", "-"), normalize=False)
        code = language.to_alpha3("B" if target.is_matroska else "T")
    except (ValueError, LookupError):
        if target.is_matroska:
            return tag  # its field takes any text
        target.lose(f"the language of {name}")
        return "und"
    if target.is_matroska:
        target.entries[index].language = language.to_tag()
    elif language.to_tag() != language.language:
        target.lose(f"more of the language of {name} than {code}")
    return code


def label_movie(target: MuxTarget, description: Description) -> None:
    tags = plain(description.contents.tags)
    if not target.is_matroska and (others := sorted(tags.keys() - _MP4_TAGS)):
        target.lose(f"the tags {', '.join(others)}")
    if "creation_time" in tags and not _holds_date(target, tags["creation_time"]):
        target.lose(f"the creation time {tags.pop('creation_time')}")
    timecode = description.contents.timecode
    for first_take in description.census.takes[:1]:
        timecode = timecode or first_take.timecode
        if first_take.date:
            tags.setdefault("date_recorded" if target.is_matroska else "date", first_take.date)
    if timecode:
        tags["timecode"] = timecode
        target.container.streams[0].metadata["timecode"] = timecode
    target.container.metadata.update(plain(tags))


def _holds_date(target: MuxTarget, text: str) -> bool:
    """Outside its years a container's count wraps round, and would give another date."""
    try:
        year = datetime.fromisoformat(text).year
    except ValueError:
        return False
    return year in (_MATROSKA_YEARS if target.is_matroska else _MP4_YEARS)


def attach_files(target: MuxTarget, files: Sequence[Attachment]) -> Iterator[av.Packet]:
    """MP4 holds only cover art, as streams. Their packets are given, to be muxed."""
    for file in files:
        # Players write attachments out under their names, so none may be a path.
        name = re.sub(r"[\0-\x1f/\\:]", "_", file.name).lstrip(".") or "file"
        if target.is_matroska and file.data:
            media_type = file.media_type or "application/octet-stream"
            target.container.add_attachment(name, media_type, file.data)
        elif file.media_type in _COVER_CODECS and (size := _picture_size(file.data)):
            yield _cover_packet(target, file, size)
        else:
            target.lose(f"the attached file {name}")


def _cover_packet(target: MuxTarget, file: Attachment, size: tuple[int, int]) -> av.Packet:
    width, height = size
    codec = _COVER_CODECS[file.media_type]
    stream = target.container.add_mux_stream(codec, width=width, height=height)
    stream.disposition = Disposition.attached_pic
    stream.time_base = Fraction(1, 90_000)
    packet = padded_packet(file.data)
    packet.stream = stream
    packet.pts = packet.dts = 0
    packet.is_keyframe = True
    return packet


def _picture_size(data: bytes) -> tuple[int, int] | None:
    from PIL import Image

    try:
        with Image.open(io.BytesIO(data), formats=["JPEG", "PNG"]) as image:
            return image.size
    except (OSError, Image.DecompressionBombError):
        return None
