"""Tracks and notes, "Contents": the JSON object that describes a recording."""

import base64
import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..basics.notation import InvalidStream, ranged, require

MAX_NUMBER = 1 << 42  # either way; also of a time or a duration, in microseconds
TRACK_KINDS = ("audio", "subtitle")

JsonObject = dict[str, Any]
Tags = dict[str, str]


class Form(NamedTuple):
    rate: int
    channels: int
    mask: int
    setup: bytes


@dataclass
class Track:
    id: int
    kind: str
    codec: str
    form: Form
    tags: Tags
    flags: list[str]


@dataclass
class Chapter:
    start: int
    end: int
    tags: Tags


@dataclass
class Contents:
    tracks: list[Track]  # without those of other kinds
    tags: Tags
    video_tags: Tags
    video_id: int
    timecode: str
    chapters: list[Chapter]
    attachments: int


def read_contents(payload: bytes) -> Contents:
    """Tracks and notes, "Contents"."""
    ranged("the size of the contents", len(payload), 0, 4 << 20)
    try:
        parsed = json.loads(payload.decode())
    except (ValueError, RecursionError):
        raise InvalidStream("the contents are not JSON in UTF-8") from None
    contents = of_type("the contents", parsed, dict)
    return Contents(
        tracks=read_tracks(list_at(contents, "tracks", dict)),
        tags=tags_at(contents, "tags"),
        video_tags=tags_at(contents, "video_tags"),
        video_id=number_at(contents, "video_id", absent=-1),
        timecode=value_at(contents, "timecode", str),
        chapters=[read_chapter(entry) for entry in list_at(contents, "chapters", dict)],
        attachments=number_at(contents, "attachments"),
    )


def read_tracks(entries: list[JsonObject]) -> list[Track]:
    """Tracks and notes, "Contents": `tracks`."""
    ranged("the count of tracks", len(entries), 0, 256)
    for entry in entries:
        for key in ("id", "kind", "codec"):
            require(key in entry, f"a track has no {key}")
    ids = {number_at(entry, "id") for entry in entries}
    require(len(ids) == len(entries), "two tracks have the same id")
    return [read_track(entry) for entry in entries if value_at(entry, "kind", str) in TRACK_KINDS]


def read_track(entry: JsonObject) -> Track:
    """Tracks and notes, "Contents": the keys of a track."""
    return Track(
        id=ranged("a track's id", number_at(entry, "id")),
        kind=value_at(entry, "kind", str),
        codec=value_at(entry, "codec", str),
        form=read_form(value_at(entry, "form", dict)),
        tags=tags_at(entry, "tags"),
        flags=list_at(entry, "flags", str),
    )


def read_form(entry: JsonObject) -> Form:
    """Tracks and notes, "Contents": `form`."""
    encoded = value_at(entry, "setup", str)
    try:
        setup = base64.b64decode(encoded, validate=True)
    except ValueError:
        raise InvalidStream("setup is not Base64") from None
    rate = number_at(entry, "rate")
    channels = number_at(entry, "channels")
    mask = number_at(entry, "mask")
    return checked_form(rate, channels, mask, setup)


def checked_form(rate: int, channels: int, mask: int, setup: bytes) -> Form:
    """Tracks and notes, "Contents" and "Limits"."""
    ranged("rate", rate, 0, 768_000)
    ranged("channels", channels, 0, 64)
    require(mask >= 0 and mask.bit_count() in (0, channels), "mask does not match channels")
    ranged("the size of setup", len(setup), 0, 3 << 20)
    return Form(rate, channels, mask, setup)


def read_chapter(entry: JsonObject) -> Chapter:
    """Tracks and notes, "Contents": `chapters`."""
    return Chapter(number_at(entry, "start"), number_at(entry, "end"), tags_at(entry, "tags"))


def number_at(parent: JsonObject, key: str, absent: int = 0) -> int:
    number = of_type(key, parent.get(key, absent), int)
    require(abs(number) <= MAX_NUMBER, f"{key} is past 2^42")
    return number


def tags_at(parent: JsonObject, key: str) -> Tags:
    tags = value_at(parent, key, dict)
    for text in [*tags.keys(), *tags.values()]:
        of_type("a tag", text, str)
    return tags


def list_at(parent: JsonObject, key: str, item_type: type) -> list[Any]:
    return [of_type(f"an item of {key}", item, item_type) for item in value_at(parent, key, list)]


def value_at(parent: JsonObject, key: str, expected: type) -> Any:
    """An absent key stands for an empty value."""
    return of_type(key, parent.get(key, expected()), expected)


def of_type(name: str, value: Any, expected: type) -> Any:
    # Not isinstance, for which JSON's true is an integer.
    require(type(value) is expected, f"the JSON type of {name} is wrong")
    if expected is str:
        # JSON's escapes can spell half of a surrogate pair, which has no UTF-8.
        has_surrogate = any("\ud800" <= character <= "\udfff" for character in value)
        require(not has_surrogate, f"{name} is not Unicode text")
    return value
