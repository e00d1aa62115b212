"""A stream's text subtitles, as words and times."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ...common.errors import InputError
from ...common.times import SECOND
from ...common.tracks.contents import Track
from ...decoder.reader import Reader
from .extent import end_of_pictures


class Subtitle(NamedTuple):
    """Times are in seconds. The text has no styles."""

    start: float
    end: float
    text: str


def read_subtitles(reader: Reader, tracks: Sequence[Track]) -> list[Subtitle]:
    """Of the default one of these tracks of a file, or else of the first that holds text."""
    from ...media.libav.subtitles import TEXT_CODECS, TextDecoder

    texts = [track for track in tracks if track.codec in TEXT_CODECS]
    if not texts:
        pictures = f": {tracks[0]} holds pictures" if tracks else ""
        raise InputError(f"the video has no text subtitles{pictures}")
    track = max(texts, key=lambda track: track.default)
    decoder = TextDecoder(track)
    last_end = end_of_pictures(reader)
    subtitles = []
    for cue, following in pairwise([*reader.track_feed([track]).until(), None]):
        if cue and (text := decoder.words(cue)):
            end = cue.end
            if not cue.duration:  # it lasts until the next
                end = following.time if following else max(last_end, cue.time)
            subtitles.append(Subtitle(cue.time / SECOND, end / SECOND, text))
    return subtitles
