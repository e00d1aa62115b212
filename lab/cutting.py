"""Times `svmc cut` of ten minutes out of an hour, beside a plain copy of as many bytes.

The hour is one short stream, joined again and again. By default that is ten seconds of generated,
noisy 576i with stereo sound, at one key frame.
"""

import math
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..common.errors import StreamError
from ..common.video import FieldOrder, VideoFormat
from ..conformance.usage import run_svmc
from ..media.sound.arrays import Sound
from ..pipeline.editing.copying.original import Original
from ..pipeline.editing.joining import join
from ..pipeline.encoding import encode
from .footage import generate
from .script import command_line

VIDEO = VideoFormat(width=720, height=576, field_order=FieldOrder.TOP_FIRST)
FRAMES = 250
SOUND_RATE = 48000
CUT_MINUTES = 10
_BLOCK = 1 << 20  # bytes


def write_piece(path: Path) -> None:
    length = int(FRAMES / VIDEO.frame_rate * SOUND_RATE)
    hiss = np.random.default_rng(0).normal(0, 100, (length, 2)).astype(np.int16)
    frames = generate(VIDEO, FRAMES, noise=4)
    encode(frames, path, format=VIDEO, sound=Sound(hiss, SOUND_RATE), crf=20, preset="fast")


def copying_time(source: Path, size: int, target: Path) -> float:
    """Until the copy is on the disk, as a cut is."""
    began = time.perf_counter()
    with source.open("rb") as original, target.open("wb") as copy:
        for _ in range(0, size, _BLOCK):
            copy.write(original.read(_BLOCK))
        copy.flush()
        os.fsync(copy.fileno())
    return time.perf_counter() - began


def measure(piece: Path, minutes: float, folder: Path) -> Iterator[str]:
    with Original(piece) as original:
        rate = original.format.frame_rate
        copies = math.ceil(60 * minutes * rate / len(original))
    whole = join([piece] * copies, folder / "whole.svmc")
    yield f"{whole.duration / 60:.0f} minutes at {8e-6 * whole.size / whole.duration:.1f} Mbit/s"
    count = round(60 * CUT_MINUTES * rate) - 3  # so that it ends in mid-group
    with Original(whole.path) as original:
        gop = original.gop_of((whole.frames - count) // 2).frames
    cases = {
        "--key-frames": (gop.start, "--key-frames"),
        "from a key frame": (gop.start,),
        "from a tenth of a GOP before one": (gop.stop - len(gop) // 10,),
        "from the middle of a GOP": (gop.start + len(gop) // 2,),
        "from just after a key frame": (gop.start + 1,),
    }
    part = folder / "part.svmc"
    for name, (start, *flags) in cases.items():
        span = ("--start", start, "--frames", count)
        used = run_svmc("cut", whole.path, "-o", part, *span, *flags)
        if used.status:
            raise StreamError(f"svmc cut ended with status {used.status}")
        size = part.stat().st_size
        part.unlink()
        copied = copying_time(Path(whole.path), size, part)
        part.unlink()
        yield (
            f"{name}: {used.seconds - copied:.1f} s more than a copy's {copied:.1f} s; "
            f"{used.busy:.1f} CPU s, {used.megabytes:.0f} MB"
        )


if __name__ == "__main__":
    with command_line("cutting", __doc__) as parser, tempfile.TemporaryDirectory() as room:
        parser.add_argument("piece", type=Path, nargs="?", help="a short .svmc file to repeat")
        parser.add_argument("--minutes", type=float, default=60, help="of the long file")
        arguments = parser.parse_args()
        if arguments.minutes <= CUT_MINUTES:
            parser.error(f"--minutes must be more than {CUT_MINUTES}")
        if not arguments.piece:
            arguments.piece = Path(room, "piece.svmc")
            write_piece(arguments.piece)
        for line in measure(arguments.piece, arguments.minutes, Path(room)):
            print(line, flush=True)
