"""What a recording holds besides its pictures: tracks, tags, chapters and attached files."""

import base64
import json
from dataclasses import asdict, dataclass, field, is_dataclass
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from ..errors import StreamError
from ..stream.varints import Cursor, sized_text
from ..times import MAX_TIME

MAX_CONTENTS = 1 << 22  # bytes, as are the next three
MAX_SETUP = 3 << 20  # more does not fit in the contents, as Base64
MAX_NEW_SETUP = 3 << 19  # that is taken from a source; release 0.2.0 reads no more
MAX_ATTACHMENT = 1 << 26
MAX_NAME = 1024
MAX_TRACKS, MAX_CHANNELS, MAX_RATE = 256, 64, 768_000
AUDIO, SUBTITLE = "audio", "subtitle"
# The bits of a channel mask, from the lowest up, as in WAVE files.
SPEAKERS = (
    "FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR",
    "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR",
)  # fmt: skip
Tags = dict[str, str]


@dataclass(frozen=True)
class Form:
    """What a decoder must be told of a track. That of sound may change from packet to packet."""

    rate: int = 0  # samples per second; 0 for subtitles
    channels: int = 0
    mask: int = 0  # the channels' speakers; 0: unknown
    setup: bytes = field(default=b"", repr=False)  # the codec's own header

    @property
    def speakers(self) -> tuple[str, ...]:
        return tuple(name for bit, name in enumerate(SPEAKERS) if self.mask >> bit & 1)

    @property
    def is_sound(self) -> bool:
        placed = 0 <= self.mask < 1 << len(SPEAKERS) and len(self.speakers) in (0, self.channels)
        return placed and 0 < self.rate <= MAX_RATE and 0 < self.channels <= MAX_CHANNELS


@dataclass(frozen=True, kw_only=True)
class Track:
    """Sound or subtitles."""

    id: int  # the stream's number in the source
    kind: str  # AUDIO or SUBTITLE
    codec: str  # by FFmpeg's name
    form: Form = Form()
    tags: Tags = field(default_factory=dict, hash=False)
    flags: tuple[str, ...] = ()  # such as "default" and "forced"

    @property
    def language(self) -> str | None:
        return self.tags.get("language")

    @property
    def title(self) -> str | None:
        return self.tags.get("title")

    @property
    def default(self) -> bool:
        return "default" in self.flags

    def __str__(self) -> str:
        details = [self.codec, *([self.language] if self.language not in (None, "und") else [])]
        return f"{self.kind} track {self.id} ({', '.join(map(str, details))})"


@dataclass(frozen=True, kw_only=True)
class Chapter:
    start: int  # microseconds
    end: int
    tags: Tags = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Contents:
    tracks: tuple[Track, ...] = ()
    tags: Tags = field(default_factory=dict)
    video_id: int = -1  # the pictures' stream in a source that had several
    video_tags: Tags = field(default_factory=dict)
    timecode: str = ""  # of the first frame
    chapters: tuple[Chapter, ...] = ()
    attachments: int = 0  # how many follow

    def to_bytes(self) -> bytes:
        def in_base64(setup: bytes) -> str:
            return base64.b64encode(setup).decode()

        return json.dumps(asdict(self), separators=(",", ":"), default=in_base64).encode()

    @classmethod
    def parse(cls, payload: bytes) -> "Contents":
        """Unknown keys, and tracks of unknown kinds, are left for later releases."""
        if len(payload) > MAX_CONTENTS:
            raise StreamError(f"the list of contents is past the limit of {MAX_CONTENTS} bytes")
        try:
            contents: Contents = _typed(cls, json.loads(payload))
        except (ValueError, TypeError, RecursionError):
            raise StreamError("the list of contents is malformed") from None
        tracks = contents.tracks
        forms_fit = all(track.form.is_sound for track in tracks if track.kind == AUDIO)
        ids = {track.id for track in tracks if track.id >= 0}
        if not (forms_fit and len(ids) == len(tracks) <= MAX_TRACKS):
            raise StreamError("the list of contents has an impossible track")
        return contents


@cache
def _hints_of(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _typed(kind: Any, value: Any) -> Any:
    """A value from JSON as the annotation says. Raises TypeError or ValueError if it is not."""
    origin = get_origin(kind)
    arguments = get_args(kind)
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        hints = _hints_of(kind).items()
        return kind(**{name: _typed(hint, value[name]) for name, hint in hints if name in value})
    if origin is tuple and isinstance(value, list):
        return tuple(_typed(arguments[0], item) for item in value)
    if origin is dict and isinstance(value, dict):
        return {_typed(str, key): _typed(str, item) for key, item in value.items()}
    if kind is bytes and isinstance(value, str):
        return base64.b64decode(value, validate=True)
    if kind is str and isinstance(value, str):
        return value.encode(errors="replace").decode()  # JSON allows halves of surrogate pairs
    if kind is int and type(value) is int and abs(value) <= MAX_TIME:
        return value
    raise TypeError


@dataclass(frozen=True)
class Attachment:
    """A font, cover art or the like. Its name is a label, and never a path to write to."""

    name: str
    media_type: str
    data: bytes = field(repr=False)

    def to_bytes(self) -> bytes:
        return sized_text(self.name, MAX_NAME) + sized_text(self.media_type, MAX_NAME) + self.data

    @classmethod
    def parse(cls, payload: bytes) -> "Attachment":
        cursor = Cursor(payload, "an attachment")
        name = cursor.text(MAX_NAME)
        media_type = cursor.text(MAX_NAME)
        if len(cursor.rest()) > MAX_ATTACHMENT:
            raise StreamError(f"an attachment is past the limit of {MAX_ATTACHMENT} bytes")
        return cls(name, media_type, cursor.rest())
