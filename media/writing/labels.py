"""A movie's tags, timecode, chapters and attached files."""

import io
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.stream import Disposition

from ...common.times import SECOND
from ...common.tracks.contents import Attachment, Contents
from ..libav.packets import padded_packet
from .streams import plain

_MP4_TAGS = {
    "title", "artist", "album", "album_artist", "composer", "date", "comment", "genre", "copyright",
    "grouping", "lyrics", "description", "synopsis", "show", "episode_id", "network", "keywords",
    "creation_time", "location", "location-eng",
}  # fmt: skip
_COVER_CODECS = {"image/jpeg": "mjpeg", "image/png": "png"}


def add_words(container: Any, contents: Contents, origin: int, lost: list[str]) -> None:
    """The output's time 0 is `origin`."""
    tags = plain(contents.tags)
    if container.format.name == "mp4" and (others := sorted(tags.keys() - _MP4_TAGS)):
        lost.append(f"the tags {', '.join(others)}")
    container.metadata.update(tags)
    if contents.timecode:
        for holder in (container, container.streams[0]):
            holder.metadata["timecode"] = contents.timecode
    chapters = []
    for number, chapter in enumerate(contents.chapters, 1):
        start = max(chapter.start - origin, 0)
        times = {"start": start, "end": max(chapter.end - origin, start)}
        chapters.append(
            {
                "id": number,
                **times,
                "time_base": Fraction(1, SECOND),
                "metadata": plain(chapter.tags),
            }
        )
    container.set_chapters(chapters)


def add_files(container: Any, files: list[Attachment], lost: list[str]) -> Iterator[av.Packet]:
    """MP4 holds only cover art, as streams. Their packets are given, to be muxed."""
    for file in files:
        # Players write attachments out under their names, so none may be a path.
        name = re.sub(r"[\0-\x1f/\\:]", "_", file.name).lstrip(".") or "file"
        if container.format.name == "matroska" and file.data:
            container.add_attachment(name, file.media_type or "application/octet-stream", file.data)
        elif file.media_type in _COVER_CODECS and (size := _picture_size(file.data)):
            codec, packet = _COVER_CODECS[file.media_type], padded_packet(file.data)
            packet.stream = stream = container.add_mux_stream(codec, width=size[0], height=size[1])
            stream.disposition, stream.time_base = Disposition.attached_pic, Fraction(1, 90_000)
            packet.pts, packet.dts, packet.is_keyframe = 0, 0, True
            yield packet
        else:
            lost.append(f"the attached file {name}")


def _picture_size(data: bytes) -> tuple[int, int] | None:
    from PIL import Image

    try:
        with Image.open(io.BytesIO(data), formats=["JPEG", "PNG"]) as image:
            return image.size
    except (OSError, Image.DecompressionBombError):
        return None
