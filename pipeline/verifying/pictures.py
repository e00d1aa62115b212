"""Checks a stream's frames, and compares them with their source's."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...common.times import clock, micros
from ...common.video import PLAIN, Frame, VideoFormat
from ...decoder.reader import Reader
from ...media.base import Source
from ...media.pixels.layouts import Layout
from .findings import Finding, Meter, Status

SYNC_TOLERANCE = 2000  # microseconds
# Past both of these, a frame is another picture and no poor copy: even --crf 51 keeps far more.
UNRELATED_NOISE = 0.5  # of the variance of the source's luma
UNRELATED_ERROR = 1 / 16  # of the peak


def check_pictures(reader: Reader, progress: Callable[[int], None]) -> Iterator[Finding]:
    frames = lost = 0
    for decoded in reader.decode():
        frames, lost = frames + 1, lost + bool(decoded.fault)
        progress(frames)
    detail = f"{frames:,} frames" + f", {lost:,} of them lost" * bool(lost)
    yield Finding("video", Status.DAMAGED if lost else Status.INTACT, detail, {"frames": frames})


def compare_pictures(
    reader: Reader, source: Source, progress: Callable[[int], None]
) -> Iterator[Finding]:
    ours, theirs = (f"{f.width}x{f.height} {Layout.of(f)}" for f in (reader.format, source.format))
    if ours != theirs:
        yield from check_pictures(reader, progress)
        yield Finding("video", Status.DIFFERENT, f"it is {ours}, and the source {theirs}")
        return
    originals, tally = source.frames(), _Tally(reader.format, source.format)
    for decoded in reader.decode():
        tally.add(decoded.frame, next(originals, None), bool(decoded.fault))
        progress(decoded.number + 1)
    tally.counts["missing"] = sum(1 for _ in originals)
    yield tally.verdict()
    yield from tally.notes()


class _Tally:
    def __init__(self, format: VideoFormat, source_format: VideoFormat) -> None:
        self.counts: Counter[str] = Counter()
        self._format, self._source_format, self._meter = format, source_format, Meter("PSNR")
        self._first_unrelated = 0

    def add(self, frame: Frame, original: Frame | None, lost: bool) -> None:
        self.counts.update(frames=1, lost=lost, extra=original is None)
        if original is None:
            return
        time, peak = micros(frame.timestamp * self._format.tick), (1 << self._format.bit_depth) - 1
        pairs = zip(frame.planes, original.planes, strict=True)
        errors = [
            int(np.square(np.subtract(a, b, dtype=np.int32)).sum(dtype=np.int64)) for a, b in pairs
        ]
        self._meter.add(time, peak**2 * sum(plane.size for plane in frame.planes), sum(errors))
        noise = errors[0] / frame.planes[0].size
        if (
            noise > (UNRELATED_ERROR * peak) ** 2
            and noise > UNRELATED_NOISE * original.planes[0].var()
        ):
            self._first_unrelated = self._first_unrelated if self.counts["unrelated"] else time
            self.counts["unrelated"] += 1
        self.counts.update(
            moved=abs(time - micros(original.timestamp * self._source_format.tick))
            > SYNC_TOLERANCE,
            captions=bool(original.captions),
            captions_differ=frame.captions != original.captions,
            display=original.display != PLAIN,
            # The pictures may have overruled the source's scan.
            display_differ=replace(frame.display, field_order=None) != original.display,
        )

    def verdict(self) -> Finding:
        counts, status = self.counts, Status.IDENTICAL
        words, figures = [f"{counts['frames']:,} frames"], {"frames": counts["frames"]}
        if self._meter.noise:
            loss, measured = self._meter.report()
            status, words, figures = Status.LOSSY, [*words, loss], figures | measured
        troubles = {
            "missing": (Status.MISSING, "the source has {:,} more"),
            "extra": (Status.DIFFERENT, "the source has {:,} fewer"),
            "moved": (Status.DIFFERENT, "{:,} have other times"),
            "unrelated": (
                Status.DIFFERENT,
                f"{{:,}} are unlike the source's, from {clock(self._first_unrelated)}",
            ),
            "lost": (Status.DAMAGED, "{:,} are lost"),
        }
        for name, (grade, template) in troubles.items():
            if counts[name]:
                status, figures[f"{name}_frames"] = grade, counts[name]
                words.append(template.format(counts[name]))
        return Finding("video", status, "; ".join(words), figures)

    def notes(self) -> Iterator[Finding]:
        for key, item in (("captions", "captions"), ("display", "aspect, crop and HDR levels")):
            if differ := self.counts[f"{key}_differ"]:
                yield Finding(item, Status.MISSING, f"{differ:,} frames lack the source's")
            elif self.counts[key]:
                yield Finding(item, Status.IDENTICAL, f"in {self.counts[key]:,} frames")
        names = (
            "pixel_aspect",
            "full_range",
            "matrix",
            "primaries",
            "transfer",
            "rotation",
            "mirrored",
        )
        if changed := [
            n for n in names if getattr(self._format, n) != getattr(self._source_format, n)
        ]:
            yield Finding(
                "video properties", Status.DIFFERENT, ", ".join(changed).replace("_", " ")
            )
