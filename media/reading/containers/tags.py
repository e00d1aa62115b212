"""A container's words and files: tags, chapters, timecode and attachments."""

import mimetypes
import re
from collections.abc import Iterator, Mapping

import av
import av.container
from av.stream import AttachmentStream, Disposition, Stream

from ....common.times import MAX_TIME, micros
from ....common.tracks.contents import Attachment, Chapter, Tags
from ...inputs.ledger import Ledger
from ...libav.versions import ratio

# These describe the source's own coding or container, and would be untrue of any other file.
_TECHNICAL = re.compile(
    r"encoder|software|major_brand|minor_version|compatible_brands|handler_name|vendor_id|timecode"
    r"|(duration|bps|number_of_(frames|bytes)|_statistics_\w+)(-\w+)?|alpha_mode|rotate"
    r"|variant_bitrate|operational_pattern_ul|waveformatextensible_channel_mask"
)
_IMAGE_TYPES = {"mjpeg": "image/jpeg", "png": "image/png", "gif": "image/gif", "bmp": "image/bmp"}


def tags_of(metadata: Mapping[str, str]) -> Tags:
    """Containers differ in the case of their keys, so ours are in lower case."""
    tags = {_text(key).lower(): _text(value) for key, value in metadata.items()}
    if tags.get("language") == "und":
        del tags["language"]
    return {key: value for key, value in tags.items() if not _TECHNICAL.fullmatch(key)}


def _text(tag: str) -> str:
    """Old files hold Windows' code page where UTF-8 should be."""
    data = tag.encode(errors="surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def flags_of(stream: Stream) -> tuple[str, ...]:
    return tuple(str(flag.name) for flag in Disposition if flag & stream.disposition)


def timecode_of(container: av.container.InputContainer, video: Stream, first: av.VideoFrame) -> str:
    holders = [video, container, *container.streams.data]
    codes = [v for each in holders for k, v in each.metadata.items() if k.lower() == "timecode"]
    # An MPEG encoder that is given none counts from zero.
    codes += [code for code in [first.metadata.get("timecode", "")] if code.strip("0:;")]
    return next((code for code in codes if re.fullmatch(r"(\d\d[:;.]){3}\d{2,3}", code)), "")


def chapters_of(container: av.container.InputContainer, origin: int) -> Iterator[Chapter]:
    for chapter in container.chapters():
        tick = ratio(chapter["time_base"]) or 0
        start, end = (micros(chapter[edge] * tick) - origin for edge in ("start", "end"))
        if abs(start) <= MAX_TIME:
            end = min(max(end, start), MAX_TIME)
            yield Chapter(start=start, end=end, tags=tags_of(chapter["metadata"]))


def attachments_of(
    container: av.container.InputContainer, covers: Mapping[int, bytes], ledger: Ledger
) -> Iterator[Attachment]:
    """`covers` holds the packet of each stream that is a picture."""
    for stream in container.streams:
        tags = tags_of(stream.metadata)
        name = tags.pop("filename", None)
        media_type = tags.pop("mimetype", None)
        if tags and (isinstance(stream, AttachmentStream) or stream.index in covers):
            words = ("description" if key == "title" else key for key in tags)
            ledger.left_out(f"the {' and '.join(words)} of the attached file {name or 'cover'}")
        if isinstance(stream, AttachmentStream):
            yield Attachment(name or "file", media_type or "application/octet-stream", stream.data)
        elif stream.index in covers:
            codec = stream.codec_context.name if stream.codec_context else ""
            media_type = media_type or _IMAGE_TYPES.get(codec, "application/octet-stream")
            name = name or f"cover{mimetypes.guess_extension(media_type) or ''}"
            yield Attachment(name, media_type, covers[stream.index])
