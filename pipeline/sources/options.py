"""The flags and arguments that say how a source is read, and what of it."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ...common.errors import SettingsError
from ...common.video import FieldOrder
from ...media.base import Choice, SoundOptions, Tracks, parse_wanted

if TYPE_CHECKING:
    from ..spans import Place
    from .excerpts import ExcerptRequest


def parse_field_order(order: str | FieldOrder) -> FieldOrder | None:
    """None for "auto"."""
    try:
        return None if order == "auto" else FieldOrder(order)
    except ValueError:
        raise SettingsError(f"field order {order!r} is not auto, tff, bff or progressive") from None


def parse_excerpt(
    start: Place | None,
    end: Place | None,
    crop: str | Sequence[int] | None,
    aspect: str | float | Fraction | None,
) -> ExcerptRequest | None:
    """None for all of the source, as it is."""
    if all(given is None for given in (start, end, crop, aspect)):
        return None
    from .excerpts import ExcerptRequest

    return ExcerptRequest.parse(start, end, crop, aspect)


def track_options(
    audio: str,
    audio_bitrate: int | None,
    program: int | None,
    video_track: int | None,
    audio_tracks: Tracks,
    subtitle_tracks: Tracks,
) -> dict[str, Any]:
    """The fields of `ReadOptions` that these flags set."""
    sound = SoundOptions(audio, audio_bitrate)
    if audio == "none" and parse_wanted(audio_tracks):
        raise SettingsError("--audio none leaves no track for --audio-track to pick")
    choice = Choice(
        programme=program,
        video=video_track,
        audio=() if audio == "none" else parse_wanted(audio_tracks),
        subtitles=parse_wanted(subtitle_tracks),
    )
    return {"sound": sound, "choice": choice}
