"""Which of a source's streams make the recording."""

from dataclasses import dataclass
from math import prod

from ....common.errors import InputError, SettingsError
from ....common.tracks.contents import AUDIO, SUBTITLE
from ...base import Choice, chosen_ids
from .catalogue import InputStream

_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw any text file as video
_STILL = {"timed_thumbnails", "still_image"}
BRIEF = 0.2  # of the longest video; a shorter one is a thumbnail or a preview


@dataclass
class Selection:
    video: InputStream
    programme: int | None
    tracks: list[InputStream]
    timed: list[int]  # the indices of all video and sound on the pictures' clock; the video first
    left_out: list[str]
    announcement: str  # if there was a choice to make


def select(streams: list[InputStream], name: str, choice: Choice) -> Selection:
    videos = [s for s in streams if s.kind == "video" and "attached_pic" not in s.flags]
    has_sound = any(stream.kind == AUDIO for stream in streams)
    video = _main_video(_allowed(videos, name, choice), name, has_sound)
    programme = choice.programme
    if programme not in video.programmes:
        programme = min(video.programmes, default=None)
    own = [s for s in streams if programme is None or programme in s.programmes]

    indices = []
    for kind, wanted in ((AUDIO, choice.audio), (SUBTITLE, choice.subtitles)):
        offered = {stream.index: stream.language for stream in own if stream.kind == kind}
        indices += chosen_ids(wanted, offered, kind, name)

    others = {number for each in videos for number in each.programmes} - {programme}
    left_out = [f"programme {number}" for number in sorted(others)]
    for stream in streams:
        is_taken = stream is video or stream.index in indices
        is_named_already = programme not in stream.programmes and others & set(stream.programmes)
        if stream.is_content and not (is_taken or is_named_already):
            left_out.append(str(stream))

    announcement = ""
    if len(videos) > 1 and choice.video is None and choice.programme is None:
        taken = "track {} ({}x{})".format(video.index, *video.size)
        advice = f" of programme {programme}, and --program" if others else ", and --video-track"
        announcement = f"{name} has {len(videos)} videos; taking {taken}{advice} picks another"
    return Selection(
        video=video,
        programme=programme,
        tracks=[streams[index] for index in sorted(indices)],
        timed=[video.index, *(stream.index for stream in own if stream.kind == AUDIO)],
        left_out=left_out,
        announcement=announcement,
    )


def _allowed(videos: list[InputStream], name: str, choice: Choice) -> list[InputStream]:
    if choice.programme is not None:
        known = sorted({number for video in videos for number in video.programmes})
        if choice.programme not in known:
            offer = ", ".join(map(str, known)) or "none"
            raise SettingsError(f"{name} has no programme {choice.programme}; it has {offer}")
        videos = [video for video in videos if choice.programme in video.programmes]
    if choice.video is not None:
        ids = chosen_ids([choice.video], {video.index: None for video in videos}, "video", name)
        videos = [video for video in videos if video.index in ids]
    return videos


def _main_video(videos: list[InputStream], name: str, has_sound: bool) -> InputStream:
    """Among moving pictures: the one flagged as the default, or else the largest."""
    if not videos:
        why = "; it has only sound, which SVMC keeps only beside pictures" if has_sound else ""
        raise InputError(f"{name} has no video stream{why}")
    readable = [video for video in videos if video.decoders]
    if not readable:
        raise InputError(f"{name} has video in a codec that PyAV cannot decode")
    longest = max(video.seconds or 0 for video in readable)

    def rank(video: InputStream) -> tuple[bool, bool, int]:
        is_short = video.seconds is not None and video.seconds < BRIEF * longest
        is_still = video.frames == 1 or is_short or bool(_STILL & set(video.flags))
        is_moving = video.size[0] > 0 and not is_still
        return is_moving, "default" in video.flags, prod(video.size)

    video = max(readable, key=rank)
    if video.codec in _TEXT_CODECS:
        raise InputError(f"{name} is not a video file")
    return video
