"""A source's streams, followed from one part of a broadcast to the next."""

import re
from dataclasses import dataclass, field
from typing import Any

import av
import av.container
from av.stream import Disposition, Stream

from ....common.tracks.contents import Tags
from ...libav.logs import Listed, listing
from .tags import flags_of, tags_of

_MPEG_AUDIO = ("mp1", "mp2", "mp3")  # one decoder reads them all, and a table does not say which
_BOOKKEEPING = ("dvd_nav_packet", "epg")  # of the disc or the channel, and not of the recording


@dataclass
class InputStream:
    index: int  # as ffprobe numbers them; one that begins in a later part takes the next number
    kind: str
    codec: str  # the first
    programmes: list[int]
    tags: Tags
    flags: tuple[str, ...]
    crop: tuple[int, ...]
    is_content: bool  # and not kept by other means, as attachments, chapters and a timecode are
    size: tuple[int, int] = (0, 0)
    frames: int = 0  # as stated; 0 if they are not
    seconds: float | None = None
    ids: list[int] = field(default_factory=list)  # such as its PIDs; the latest is last
    decoders: dict[str, Any] = field(default_factory=dict)  # a context for each of its codecs

    @property
    def language(self) -> str | None:
        return self.tags.get("language")

    def __str__(self) -> str:
        details = [each for each in (self.codec, self.language) if each not in (None, "none")]
        bare = f"{self.kind} track {self.index}"
        return f"{bare} ({', '.join(map(str, details))})" if details else bare


class Catalogue:
    def __init__(self) -> None:
        self.streams: list[InputStream] = []
        self.programme_tags: dict[int, Tags] = {}
        self._parts: dict[int, list[tuple[InputStream, str]]] = {}

    def of_part(
        self, number: int, container: av.container.InputContainer
    ) -> list[tuple[InputStream, str]]:
        """For each of a container's streams: the one that it continues or begins, and its codec."""
        if number not in self._parts:
            listed, programme_tags = listing(container)
            self.programme_tags = programme_tags | self.programme_tags
            found = [_described(stream, listed[stream.index]) for stream in container.streams]
            followed = zip(self._followed(found), found, strict=True)
            self._parts[number] = [(known, _continue(known, new)) for known, new in followed]
        return self._parts[number]

    def _followed(self, found: list[InputStream]) -> list[InputStream]:
        free = list(self.streams)
        present = {programme for stream in found for programme in stream.programmes}
        matches: dict[int, InputStream] = {}
        for is_same in (_has_same_id, _may_have_moved):
            for new in (each for each in found if each.index not in matches):
                known = next((each for each in free if is_same(each, new, present)), None)
                if known:
                    matches[new.index] = known
                    free = [each for each in free if each is not known]
        # A programme that has got another number still goes by its first.
        renumbered = {
            new.programmes[0]: matches[new.index].programmes
            for new in found
            if new.programmes and new.index in matches
        }
        followed = [matches.get(new.index, new) for new in found]
        for new in [each for each in found if each.index not in matches]:
            new.index = len(self.streams)
            if new.programmes:
                new.programmes = renumbered.get(new.programmes[0], new.programmes)
            self.streams.append(new)
        return followed


def _has_same_id(known: InputStream, new: InputStream, _: set[int]) -> bool:
    return (known.kind, known.ids[-1]) == (new.kind, new.ids[-1])


def _may_have_moved(known: InputStream, new: InputStream, present: set[int]) -> bool:
    has_ended = not present & set(known.programmes)
    is_related = has_ended or bool(set(known.programmes) & set(new.programmes))
    languages = {known.language, new.language} - {None}
    return known.kind == new.kind and is_related and len(languages) <= 1


def _continue(known: InputStream, new: InputStream) -> str:
    """Returns the codec that the stream goes on in."""
    if known is new:
        return known.codec
    known.ids.append(new.ids[-1])
    if known.codec in _MPEG_AUDIO and new.codec in _MPEG_AUDIO:
        return known.codec
    for codec, context in new.decoders.items():
        known.decoders.setdefault(codec, context)
    return new.codec


def _described(stream: Stream, listed: Listed) -> InputStream:
    context: Any = stream.codec_context
    is_attached = stream.type == "attachment" or stream.disposition & Disposition.attached_pic
    is_chapters = listed.codec == "bin_data" and stream.container.chapters()
    is_timecode = stream.type == "data" and "timecode" in stream.metadata
    return InputStream(
        index=stream.index,
        kind=stream.type,
        codec=listed.codec,
        programmes=listed.programmes,
        tags=tags_of(stream.metadata),
        flags=flags_of(stream),
        crop=listed.crop,
        is_content=not (is_attached or is_chapters or is_timecode or listed.codec in _BOOKKEEPING),
        size=(context.width, context.height) if context and stream.type == "video" else (0, 0),
        frames=stream.frames,
        seconds=_seconds(stream),
        ids=[stream.id],
        decoders={listed.codec: context} if context else {},
    )


def _seconds(stream: Stream) -> float | None:
    if stream.duration is not None and stream.time_base:
        return stream.duration * float(stream.time_base)
    found = re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", ""))
    return found and (int(found[1]) * 60 + int(found[2])) * 60 + float(found[3])
