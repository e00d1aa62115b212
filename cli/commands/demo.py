"""svmc demo."""

import os
import shlex
from contextlib import ExitStack, closing
from hashlib import sha256
from itertools import chain, count, zip_longest
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...common.errors import SvmcError
from ..messages import ProgressBar, plural, prepare_kernels, quantity, say, warn
from ..options import Overwrite

if TYPE_CHECKING:
    from ...common.video import Frame

_WIDTH, _HEIGHT = 512, 288
_FILES = ("source.y4m", "source.mkv", "demo.svmc", "decoded.y4m", "decoded.mkv", "papers.svmc")
_PAPER_FRAMES = 9  # a key frame and one motion table: all the tools at once are slow
_LEAST_PSNR = 30  # dB; the default quality is well above this


def demo(
    folder: Annotated[
        str | None,
        Option(
            "-o", "--output", metavar="FOLDER", help="Where to work. [default: a new svmc-demo]"
        ),
    ] = None,
    frames: Annotated[int, Option(min=1, metavar="N", help="Length of the clip.")] = 50,
    overwrite: Overwrite = False,
) -> None:
    """Make a short clip, encode it, decode it and check the result; then show the papers' tools."""
    from ...encoder.settings import Settings
    from ...media.base import ReadOptions
    from ...media.files import check_output, naming_failures
    from ...media.opening import open_source
    from ...pipeline.encoding import Job, encode_source
    from ..monitor import TerminalMonitor

    names = chain(["svmc-demo"], (f"svmc-demo-{number}" for number in count(2)))
    folder = folder or next(name for name in names if not os.path.lexists(name))
    paths = [os.path.join(folder, name) for name in _FILES]
    plain, source, stream, recon, decoded, papers = paths
    for path in paths:
        check_output(path, overwrite=overwrite)
    with naming_failures(folder):
        os.makedirs(folder, exist_ok=True)

    say(f"1. Filming {plural(frames, 'interlaced frame')} from scikit-image's photographs")
    _film([plain, source], frames)
    say("2. Encoding")
    job = Job(output=stream, settings=Settings(), recon=recon, overwrite=True)
    with open_source(source, ReadOptions(warn=warn)) as opened:
        with TerminalMonitor(opened) as monitor:
            summary = encode_source(opened, job, monitor)
        monitor.report(stream, summary)
    if monitor.stop_status:
        raise KeyboardInterrupt
    say("3. Decoding and checking")
    _decode(stream, decoded)
    _check(decoded, recon)
    if summary.frames != frames or summary.psnr < _LEAST_PSNR:
        raise SvmcError(f"the demo came back as {summary.frames} frames at {summary.psnr:.1f} dB")
    opening = min(frames, _PAPER_FRAMES)
    say(f"4. Encoding {plural(opening, 'frame')} with the tools of all five papers, and checking")
    carried = _try_papers(plain, papers, opening)

    raw_size = os.path.getsize(plain)
    stream, source = _quoted(stream), _quoted(source)
    print(
        "All is well: every decoded frame equals the encoder's own, bit for bit.\n"
        f"{quantity(raw_size, 'B')} became {quantity(summary.size, 'B')}, "
        f"{raw_size / summary.size:.0f} times smaller, at {summary.psnr:.1f} dB PSNR.\n\n"
        f"With the five papers' tools on, {_quoted(papers)} carries:"
    )
    for paper, line in carried.items():
        print(f"  {paper:<15}{line}")
    print(
        "\nTry next:\n"
        f"  svmc play {stream}\n"
        f"  svmc info {stream}\n"
        f"  svmc report {stream} --source {source}\n"
        "  svmc reproduce all\n"
        "  svmc encode YOUR_CLIP.mp4"
    )


def _quoted(path: str) -> str:
    return shlex.quote(path) if os.name == "posix" else f'"{path}"'


def _film(paths: list[str], frames: int) -> None:
    from ...common.video import FieldOrder, VideoFormat
    from ...lab.footage import generate
    from ...media.sinks import open_sink

    format = VideoFormat(width=_WIDTH, height=_HEIGHT, field_order=FieldOrder.TOP_FIRST)
    with ExitStack() as stack, ProgressBar() as bar:
        sinks = [stack.enter_context(open_sink(path, format, overwrite=True)) for path in paths]
        for number, frame in enumerate(generate(format, frames), 1):
            for write in sinks:
                write(frame)
            bar.update("Filming", number, frames)


def _decode(stream: str, path: str) -> None:
    from ...decoder.reader import Reader
    from ...media.sinks import open_sink

    prepare_kernels("decoder")
    with Reader(stream) as reader, open_sink(path, reader.format, overwrite=True) as write:
        for frame in reader:
            write(frame)


def _try_papers(source: str, path: str, frames: int) -> dict[str, str]:
    """Returns what the stream carries, by paper."""
    from ...decoder.reader import Reader
    from ...encoder.settings import Settings
    from ...encoder.stream import FileEncoder
    from ...lab.papers.census import TOOLS, Census
    from ...media.files import output_file
    from ...media.opening import open_source

    # The SVMC modes are for frame pictures, and `medium` does not search those with a dmv.
    settings = Settings(enable=TOOLS, structure="frame", overrides={"recasts": 2})
    expected: list[bytes] = []
    with open_source(source) as opened, output_file(path, overwrite=True) as file:
        encoder = FileEncoder(
            file, opened.format, settings, write_recon=lambda recon: expected.append(_hash(recon))
        )
        with closing(encoder), ProgressBar() as bar:
            encoder.on_frame = lambda: bar.update("Encoding", len(expected), frames)
            for frame in opened.frames(0, frames):
                encoder.push(frame)
            encoder.finish()
    census = Census()
    found = []
    with Reader(path) as reader:
        for decoded in reader.decode(inspect=True):
            census.add(decoded)
            found.append(_hash(decoded.frame))
    if found != expected:
        raise SvmcError(f"the decoder and the encoder disagree about {path}")
    return census.lines(encoder.counters)


def _hash(frame: "Frame") -> bytes:
    return sha256(b"".join(plane.tobytes() for plane in frame.planes)).digest()


def _check(decoded: str, recon: str) -> None:
    import numpy as np

    from ...media.opening import open_source

    with open_source(decoded) as found, open_source(recon) as expected:
        for number, (ours, theirs) in enumerate(zip_longest(found.frames(), expected.frames())):
            if not (ours and theirs and all(map(np.array_equal, ours.planes, theirs.planes))):
                raise SvmcError(f"the decoder and the encoder disagree at frame {number}")
