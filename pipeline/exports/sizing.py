"""An MP4 file of a given size: a first pass measures the pictures, the sound and the container."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import replace

from ...common.errors import InputError, SettingsError
from ...common.times import SECOND, clock
from ...common.tracks.contents import AUDIO
from ...decoder.reader import Reader
from ...media.files import STANDARD_STREAM, check_output
from ...media.writing.compression import Compression, RateTooLowError, TwoPasses
from ..reading.decoding import Export, FrameCounts, chosen_tracks, export_pictures
from ..reading.extent import end_of_pictures, frames_in

AIM = 0.98  # of the size; the encoder misses a long clip's by about 1%
ATTEMPTS = 4  # of the second pass; a short clip's misses by more
SOUND_SHARE = 0.15  # of the size, at most, unless that is less than the next
LEAST_SOUND_BITRATE = 24_000
AMPLE_SOUND_BITRATE = 384_000  # with so much to spare, sound is left to the defaults
STEREO_BITRATE = 160_000
LEAST_VIDEO_BITRATE = 10_000
MOST_VIDEO_BITRATE = 200_000_000


class _TooLargeError(Exception):
    """Discards the file, and tells its size."""


def export_at_size(
    reader: Reader, job: Export, starting: Callable[[], None], progress: Callable[[int], None]
) -> FrameCounts:
    """`progress` counts the frames of both passes."""
    size = job.size
    assert size
    if not reader.seekable or os.fspath(job.output) == STANDARD_STREAM:
        raise SettingsError("--size takes two passes, so it needs files and not pipes")
    check_output(job.output, overwrite=job.overwrite, inputs=job.inputs)
    frames = frames_in(reader, job.span)
    if not frames:
        raise InputError(f"{job.name} has no frames, and .mp4 needs one")
    end = reader.time_of(frames.stop) if frames.stop < len(reader) else end_of_pictures(reader)
    duration = max(end - reader.time_of(frames.start), 1)
    seconds = duration / SECOND
    too_small = SettingsError(f"--size of {size:,} bytes is too small for {clock(duration)}")

    def pass_at(video_bytes: float, output: Export, frames_before: int) -> FrameCounts:
        bitrate = min(round(8 * video_bytes / seconds), MOST_VIDEO_BITRATE)
        if bitrate < LEAST_VIDEO_BITRATE:
            raise too_small
        settings = replace(compression, bitrate=bitrate, passes=passes)
        passes.video_bytes = 0
        return export_pictures(
            reader,
            replace(output, compression=settings),
            (lambda: None) if frames_before else starting,
            lambda count: progress(frames_before + count),
            None if passes.is_first else check_size,
        )

    def check_size(written: int) -> None:
        if written > size:
            raise _TooLargeError(written)

    compression = _with_sound_to_fit(reader, job, 8 * size / seconds)
    with tempfile.TemporaryDirectory(prefix="svmc-", ignore_cleanup_errors=True) as folder:
        passes = TwoPasses(folder)
        trial = os.path.join(folder, "first.mp4")
        counts = pass_at(size * (1 - SOUND_SHARE), replace(job, output=trial), 0)
        others = os.path.getsize(trial) - passes.video_bytes
        os.remove(trial)
        passes.is_first = False
        room = AIM * size - others
        video_bytes = room
        for _ in range(ATTEMPTS):
            try:
                return pass_at(video_bytes, job, counts.read)
            except _TooLargeError as error:
                video_bytes *= AIM * room / (error.args[0] - others)
            except RateTooLowError:
                break
    raise too_small


def _with_sound_to_fit(reader: Reader, job: Export, bitrate: float) -> Compression:
    compression = job.compression or Compression()
    tracks = chosen_tracks(reader, job.name, job.audio, ())
    share = SOUND_SHARE * bitrate / max(sum(track.kind == AUDIO for track in tracks), 1)
    if share >= AMPLE_SOUND_BITRATE:
        return compression
    most = compression.sound_bitrate or STEREO_BITRATE
    sound_bitrate = max(min(round(share), most), LEAST_SOUND_BITRATE)
    return replace(compression, stereo=True, sound_bitrate=sound_bitrate, converts_all_sound=True)
