"""A stream's sound and subtitles as files, with a report of where each belongs in time."""

from fractions import Fraction

from .container.packets import FramePacket, read_stream
from .container.tracks import Recording
from .headers.sequence import Sequence, sequence_header
from .listing import line
from .tracks.files import track_files


def extract(data: bytes) -> tuple[dict[str, bytes], str]:
    """The files by name, and the report. No name comes from the stream's text."""
    version, header, frames = read_stream(data)
    seq = sequence_header(header, version)
    recording = Recording(data, seq.width, seq.height)
    times = [frame_time(seq, frame) for frame in frames] or [0]
    period = 1_000_000 * seq.seconds // seq.frames
    end = max(times) + (recording.last_frame_length or period)

    files = {}
    report = [line("pictures", min(times), end)]
    for track in recording.contents.tracks:
        packets = recording.packets_of(track.id)
        parts = track_files(track, packets, end)
        if not parts:
            report.append(line("unwritten", track.id, track.codec, len(packets)))
        for number, part in enumerate(parts, 1):
            stem = f"track-{track.id}-{number}" if len(parts) > 1 else f"track-{track.id}"
            name = f"{stem}.{part.suffix}"
            files[name] = part.data
            report.append(line("file", name, track.codec, part.start))
            for packet in part.untrimmed:
                report.append(line("trim", packet.time, packet.trim_start, packet.trim_end))
    return files, "".join(report)


def frame_time(seq: Sequence, frame: FramePacket) -> int:
    """Container, "Frame packet", and 2.1: in microseconds."""
    tick = Fraction(seq.tick_seconds, seq.ticks) or Fraction(seq.seconds, seq.frames)
    return round((frame.number + frame.lead) * tick * 1_000_000)
