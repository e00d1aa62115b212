"""Which of a container's streams make the recording."""

import re
from dataclasses import dataclass, field

import av
import av.container
from av.stream import Disposition, Stream

from ...common.errors import InputError, SettingsError
from ...common.tracks.contents import AUDIO, SUBTITLE, Tags
from ..base import Choice, chosen_ids
from ..libav.logs import Listed, listing

_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw any text file as video
_STILL = Disposition.timed_thumbnails | Disposition.still_image
_BOOKKEEPING = ("dvd_nav_packet", "epg")  # of the disc or the channel, and not of the recording
BRIEF = 0.2  # of the longest video; a shorter one is a thumbnail or a preview


@dataclass
class Selection:
    video: int
    listed: dict[int, Listed]
    tracks: list[int] = field(default_factory=list)
    timed: list[int] = field(default_factory=list)  # all video and sound on the pictures' clock
    tags: Tags = field(default_factory=dict)  # the programme's
    left_out: list[str] = field(default_factory=list)
    announcement: str = ""  # if there was a choice to make


def select(container: av.container.InputContainer, name: str, choice: Choice) -> Selection:
    listed, programme_tags = listing(container)
    streams = list(container.streams)
    for stream in streams:
        listed.setdefault(stream.index, Listed(stream.type, "unknown"))
    videos = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    video = _main_video(_allowed(videos, listed, name, choice), name, bool(container.streams.audio))
    programmes = listed[video.index].programmes
    programme = (
        choice.programme if choice.programme in programmes else min(programmes, default=None)
    )
    own = [s for s in streams if programme is None or programme in listed[s.index].programmes]
    selection = Selection(video.index, listed, tags=programme_tags.get(programme or -1, {}))
    selection.timed = [video.index, *(s.index for s in own if s.type == AUDIO)]
    for kind, wanted in ((AUDIO, choice.audio), (SUBTITLE, choice.subtitles)):
        offered = {s.index: s.language for s in own if s.type == kind}
        selection.tracks += chosen_ids(wanted, offered, kind, name)
    others = sorted({p for each in listed.values() for p in each.programmes} - {programme})
    others = [p for p in others if any(p in listed[s.index].programmes for s in videos)]
    selection.left_out = [f"programme {number}" for number in others]
    selection.left_out += [
        describe(stream, listed[stream.index])
        for stream in streams
        if stream.index not in (video.index, *selection.tracks)
        and (stream in own or not set(listed[stream.index].programmes) & set(others))
        and _is_content(stream, listed[stream.index])
    ]
    if len(videos) > 1 and choice.video is None and choice.programme is None:
        size = f"{video.codec_context.width}x{video.codec_context.height}"
        where, flag = (
            (f" of programme {programme}", "--program") if others else ("", "--video-track")
        )
        selection.announcement = (
            f"{name} has {len(videos)} videos; taking track {video.index} ({size}){where}, "
            f"and {flag} picks another"
        )
    return selection


def describe(stream: Stream, listed: Listed) -> str:
    details = [listed.codec, stream.language or "und"]
    known = ", ".join(detail for detail in details if detail not in ("und", "none"))
    return f"{stream.type} track {stream.index}" + f" ({known})" * bool(known)


def _is_content(stream: Stream, listed: Listed) -> bool:
    """Attachments, chapters and a timecode are kept by other means."""
    attached = stream.type == "attachment" or stream.disposition & Disposition.attached_pic
    chapters = listed.codec == "bin_data" and stream.container.chapters()
    timecode = stream.type == "data" and "timecode" in stream.metadata
    return not (attached or chapters or timecode or listed.codec in _BOOKKEEPING)


def _allowed(
    videos: list[av.VideoStream], listed: dict[int, Listed], name: str, choice: Choice
) -> list[av.VideoStream]:
    if choice.programme is not None:
        known = sorted({number for video in videos for number in listed[video.index].programmes})
        if choice.programme not in known:
            offer = ", ".join(map(str, known)) or "none"
            raise SettingsError(f"{name} has no programme {choice.programme}; it has {offer}")
        videos = [video for video in videos if choice.programme in listed[video.index].programmes]
    if choice.video is not None:
        ids = chosen_ids([choice.video], {video.index: None for video in videos}, "video", name)
        videos = [video for video in videos if video.index in ids]
    return videos


def _main_video(videos: list[av.VideoStream], name: str, has_sound: bool) -> av.VideoStream:
    """Among moving pictures: the one flagged as the default, or else the largest."""
    readable = [video for video in videos if video.codec_context is not None]
    if videos and not readable:
        raise InputError(f"{name} has video in a codec that PyAV cannot decode")
    if not videos:
        why = "; it has only sound, which SVMC keeps only beside pictures" * has_sound
        raise InputError(f"{name} has no video stream{why}")
    longest = max(_seconds(video) or 0 for video in readable)

    def rank(video: av.VideoStream) -> tuple[bool, bool, int]:
        seconds, codec = _seconds(video), video.codec_context
        brief = video.frames == 1 or (seconds is not None and seconds < BRIEF * longest)
        moving = codec.width > 0 and not (brief or video.disposition & _STILL)
        return moving, bool(video.disposition & Disposition.default), codec.width * codec.height

    video = max(readable, key=rank)
    if video.codec_context.name in _TEXT_CODECS:
        raise InputError(f"{name} is not a video file")
    return video


def _seconds(stream: Stream) -> float | None:
    if stream.duration is not None and stream.time_base:
        return stream.duration * float(stream.time_base)
    found = re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", ""))
    return found and (int(found[1]) * 60 + int(found[2])) * 60 + float(found[3])
