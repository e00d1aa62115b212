"""svmc verify as a function, and a count of a file's contents that owes nothing to our reader."""

import contextlib
import io
import json

import av
from recordings import svmc as command
from svmc.media.libav.versions import open_input


def printed(*arguments):
    """The exit status, and what went to standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = command(*arguments)
    return status, output.getvalue()


def verified(*arguments):
    """The exit status, and the report."""
    status, output = printed("verify", *arguments, "--json")
    report = json.loads(output)
    assert report["ok"] == (status == 0)
    return status, report


def rows(report, status):
    """Each as its part and its detail, in one text."""
    return [f"{row['item']}: {row['detail']}" for row in report["items"] if row["status"] == status]


def info(stream):
    return json.loads(printed("info", stream, "--quick", "--json")[1])


def count_of(path):
    """The frames, and the samples of all sound, that PyAV alone decodes."""
    frames = samples = 0
    with open_input(str(path)) as container:
        for packet in container.demux(*container.streams.video, *container.streams.audio):
            with contextlib.suppress(av.FFmpegError):
                decoded = packet.decode()
                frames += sum(isinstance(frame, av.VideoFrame) for frame in decoded)
                samples += sum(getattr(frame, "samples", 0) for frame in decoded)
    return frames, samples
