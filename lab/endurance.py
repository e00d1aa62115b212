"""Takes generated tape through encode, damage, repair, verify, split, join, .mkv and the browser.

It fails unless sound keeps in step, the end is exact, and memory does not grow with the length.
"""

import filecmp
import shutil
import statistics
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from ..common.errors import StreamError
from ..common.parity.protection import DEFAULT_PROTECTION, largest_group
from ..conformance.usage import run_svmc
from ..decoder.stream_file import StreamFile
from ..pipeline.reading.video import open as open_video
from .long_run import browser, inspection, tape
from .script import command_line

CODINGS = {"lossless": ("--lossless",), "lossy": ("--protect", DEFAULT_PROTECTION)}
WARM_UP = 0.02  # minutes
SEEKS = 60
MKV_SLACK = 0.002  # seconds; Matroska rounds the times of picture and sound to milliseconds
BROWSER_SLACK = 0.015  # seconds, as in the player's own tests
MOST_GROWTH = 40  # megabytes; a short tape does not fill the buffers of a group of parity


@dataclass
class Figures:
    megabytes: dict[str, float] = field(default_factory=dict)  # each command's peak
    others: dict[str, str] = field(default_factory=dict)

    def run(self, command: str, *arguments: object, status: int = 0) -> str:
        """Returns the end of what it printed."""
        used = run_svmc(command, *arguments)
        _require(used.status == status, f"svmc {command} ended with {used.status}: {used.words}")
        self.megabytes[command] = max(used.megabytes, self.megabytes.get(command, 0))
        return used.words

    def __str__(self) -> str:
        peaks = {f"{command}, MB": f"{peak:.0f}" for command, peak in self.megabytes.items()}
        return "\n".join(f"  {name:24}{value:>8}" for name, value in (peaks | self.others).items())


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise StreamError(otherwise)


def _damage(path: Path) -> int:
    """Overwrites the longest burst that parity is sure to mend, in most groups. Counts them."""
    with closing(StreamFile(path)) as stream:
        burst = stream.margin().burst
    size = path.stat().st_size
    stride = largest_group(DEFAULT_PROTECTION) + burst  # so that no group gets two
    offsets = range(min(size, stride) // 3, size - burst, stride)
    with path.open("r+b") as file:
        for offset in offsets:
            file.seek(offset)
            file.write(Random(offset).randbytes(burst))
    return len(offsets)


def archive(source: Path, coding: str, figures: Figures) -> Path:
    """Returns the stream after its damage, repair, split and join."""
    whole, worn, repaired, joined = (
        source.with_name(f"{name}.svmc") for name in ("whole", "worn", "repaired", "joined")
    )
    figures.run("encode", source, "-o", whole, "--preset", "fast", *CODINGS[coding])
    shutil.copy(whole, worn)
    figures.others["bursts mended"] = str(_damage(worn))
    _require("mendable" in figures.run("verify", worn, status=1), "the damage is not mendable")
    figures.run("repair", worn, "-o", repaired)
    _require(filecmp.cmp(whole, repaired, shallow=False), "the repair is not the original")
    figures.run("verify", repaired, source, *["--exact"] * (coding == "lossless"))
    folder = source.with_name("takes")
    figures.run("split", repaired, "-o", folder, "--by", "takes")
    parts = sorted(folder.iterdir())
    _require(len(parts) == tape.TAKES, f"the split has {len(parts)} takes")
    figures.run("join", *parts, "-o", joined)
    figures.run("verify", joined, source)
    return joined


def check_copy(copy: Path, source: Path, *, is_lossless: bool) -> float:
    """Both are Matroska files. Returns the worst gap between picture and sound."""
    found, wanted = inspection.summary_of(copy), inspection.summary_of(source)
    lags = inspection.lags(copy)
    worst = max(map(abs, lags), default=0)
    _require(len(lags) == len(tape.marks(wanted.frames)), f"{copy.name} has {len(lags)} marks")
    _require(worst < MKV_SLACK, f"the sound is off by {worst:.3f} s")
    is_as_long = (found.frames, found.samples) == (wanted.frames, wanted.samples)
    is_on_time = abs(found.last_time - wanted.last_time) < MKV_SLACK
    _require(is_as_long and is_on_time, f"the end differs: {found}, and not {wanted}")
    _require(found.sound_md5 == wanted.sound_md5, "the sound differs")
    _require(found.pictures_md5 == wanted.pictures_md5 or not is_lossless, "the pictures differ")
    return worst


def check_browser(stream: Path, frames: int) -> float:
    """Returns the worst gap between picture and sound."""
    player = stream.with_name("player.html")
    Figures().run("web", "-o", player)
    played = browser.play(player, stream, frames)
    worst = max(map(abs, played.lags), default=0)
    _require(worst < BROWSER_SLACK, f"the browser's sound is off by {worst:.3f} s")
    is_as_long = abs(played.duration - frames / tape.VIDEO.frame_rate) < MKV_SLACK
    _require(is_as_long and played.last_frame == frames - 1, f"the browser ends so: {played}")
    return worst


def check_memory(short: Figures, long: Figures) -> None:
    for command, peak in long.megabytes.items():
        growth = peak - short.megabytes[command]
        _require(growth <= MOST_GROWTH, f"svmc {command} takes {growth:.0f} MB more")


def seek_times(path: Path) -> list[float]:
    """Each opens the file anew, and reads a frame and the sound beside it."""
    random = Random(0)
    times = list[float]()
    for _ in range(SEEKS + 1):
        began = time.perf_counter()
        with open_video(path) as video:
            frame = video[random.randrange(len(video))]
            video.sound(start=frame.time, end=frame.time + 0.1)
        times.append(time.perf_counter() - began)
    return times[1:]  # the first loads the kernels


def measure(minutes: float, coding: str, folder: Path, *, in_browser: bool = True) -> Figures:
    figures = Figures()
    frames = round(60 * minutes * tape.VIDEO.frame_rate)
    source, copy = folder / "tape.mkv", folder / "copy.mkv"
    tape.write_tape(source, frames)
    stream = archive(source, coding, figures)
    figures.run("decode", stream, "-o", copy)
    lag = check_copy(copy, source, is_lossless=coding == "lossless")
    _require(inspection.chapter_starts(copy) == list(tape.take_starts(frames)), "takes have moved")
    seeks = seek_times(stream)
    figures.others |= {
        "marks": str(len(tape.marks(frames))),
        "sync in .mkv, ms": f"{1000 * lag:.1f}",
        "median seek, ms": f"{1000 * statistics.median(seeks):.0f}",
        "slowest seek, ms": f"{1000 * max(seeks):.0f}",
    }
    if in_browser:
        figures.others["sync in the browser, ms"] = f"{1000 * check_browser(stream, frames):.1f}"
    return figures


def run_lengths(lengths: Sequence[float], coding: str, *, in_browser: bool) -> None:
    """The first run only compiles the kernels, which would count as its memory."""
    shortest = None
    for place, minutes in enumerate([WARM_UP, *sorted(lengths)]):
        with tempfile.TemporaryDirectory() as room:
            figures = measure(minutes, coding, Path(room), in_browser=in_browser and place > 0)
        if place:
            print(f"{minutes:g} min, {coding}", figures, sep="\n", flush=True)
            shortest = shortest or figures
            check_memory(shortest, figures)


if __name__ == "__main__":
    with command_line("endurance", __doc__) as parser:
        parser.add_argument("minutes", type=float, nargs="*", default=[1, 60])
        parser.add_argument("--coding", choices=CODINGS, help="by default both, in turn")
        parser.add_argument("--no-browser", action="store_true", help="it needs Chromium")
        options = parser.parse_args()
        if min(options.minutes) < WARM_UP:
            parser.error(f"a tape lasts at least {WARM_UP} minutes")
        for each in [options.coding] if options.coding else CODINGS:
            run_lengths(options.minutes, each, in_browser=not options.no_browser)
