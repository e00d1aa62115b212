"""Compares a stream's frames with their source's."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...common.times import clock, micros
from ...common.tracks.provenance import Excerpt, Provenance
from ...common.video import PLAIN, Frame, VideoFormat
from ...decoder.reader import Reader
from ...media.inputs.fingerprints import Fingerprinter
from .findings import Finding, Grade, Origin
from .meter import PictureMeter

SYNC_TOLERANCE = 2000  # microseconds
# For files without fingerprints. Past both, a frame is another picture and no poor copy: even
# --crf 51 keeps far more. They apply to the means of blocks, in which noise cancels out.
UNRELATED_NOISE = 0.5  # of the variance of the source's luma
UNRELATED_ERROR = 1 / 16  # of the peak
_BLOCK = 8
DISPLAY = "aspect, crop, colour and HDR"  # an item


class PictureComparison:
    """Takes the source's frames, and decodes one of the stream's for each.

    With an excerpt, it passes over the frames of either side that are no part of that.
    """

    def __init__(
        self,
        reader: Reader,
        provenance: Provenance,
        source_format: VideoFormat,
        progress: Callable[[], None],
        excerpt: Excerpt | None = None,
    ) -> None:
        self.times: list[int] = []  # the source's, of the first and the last frame compared
        self._excerpt = excerpt
        self._offered = 0
        self._format = reader.format
        self._source_format = source_format
        self._provenance = provenance
        self._must_be_equal = reader.sequence.lossless or bool(provenance.stand_ins)
        frames = excerpt.frames if excerpt else range(len(reader))
        self._decoded = reader.decode(frames.start, len(frames) if excerpt else None)
        self._progress = progress
        self._counts: Counter[str] = Counter()
        self._meter = PictureMeter(reader.format.bit_depth)
        self._as_read = Fingerprinter()  # of as many frames as the file was made from
        self._first_unrelated = 0

    def add(self, original: Frame) -> None:
        self._offered += 1
        if self._excerpt and self._offered - 1 not in self._excerpt.source_frames:
            if self.times:
                self._decoded.close()  # or each finished excerpt would keep its threads
            return
        stored = self._provenance.pictures
        if stored and self._as_read.count < stored.count:
            self._as_read.add_frame(original)
        frame = self._next_frame()
        if frame is None:
            self._counts["missing"] += 1
            return
        time = micros(frame.timestamp * self._format.tick)
        self._compare_samples(frame, original, time)
        # The pictures may have overruled the scan that the source flags.
        ours, theirs = (replace(each.display, field_order=None) for each in (frame, original))
        source_time = micros(original.timestamp * self._source_format.tick)
        self.times = [*(self.times[:1] or [source_time]), source_time]
        lag = time - source_time - (self._excerpt.shift if self._excerpt else 0)
        self._counts.update(
            moved=abs(lag) > SYNC_TOLERANCE,
            captions=bool(original.captions),
            captions_differ=frame.captions != original.captions,
            display=theirs != PLAIN,
            display_differ=ours != theirs,
        )

    def findings(self, has_same_bytes: bool) -> Iterator[Finding]:
        while self._next_frame():
            self._counts["extra"] += 1
        origin = Origin.UNKNOWN
        if self._excerpt:
            origin = Origin.SAME if has_same_bytes else Origin.UNKNOWN
        elif stored := self._provenance.pictures:
            is_same = has_same_bytes or stored == self._as_read.result()
            origin = Origin.SAME if is_same else Origin.OTHER
        yield self._verdict(origin)
        for key, item in (("captions", "captions"), ("display", DISPLAY)):
            if differ := self._counts[f"{key}_differ"]:
                yield Finding(item, Grade.MISSING, f"{differ:,} frames differ from the source's")
            elif self._counts[key]:
                yield Finding(item, Grade.IDENTICAL, f"in {self._counts[key]:,} frames")

    def _next_frame(self) -> Frame | None:
        decoded = next(self._decoded, None)
        if decoded is None:
            return None
        self._counts.update(frames=1, lost=bool(decoded.fault))
        self._progress()
        return decoded.frame

    def _compare_samples(self, frame: Frame, original: Frame, time: int) -> None:
        peak = (1 << self._format.bit_depth) - 1
        errors = [
            np.subtract(ours, theirs, dtype=np.int32)
            for ours, theirs in zip(frame.planes, original.planes, strict=True)
        ]
        noises = [int(np.square(error).sum(dtype=np.int64)) for error in errors]
        self._meter.add(time, [n / error.size for n, error in zip(noises, errors, strict=True)])
        tolerated = (UNRELATED_ERROR * peak) ** 2
        if noises[0] > tolerated * errors[0].size:
            coarse = np.square(_block_means(errors[0])).mean()
            if coarse > max(tolerated, UNRELATED_NOISE * original.planes[0].var()):
                self._first_unrelated = self._first_unrelated if self._counts["unrelated"] else time
                self._counts["unrelated"] += 1

    def _verdict(self, origin: Origin) -> Finding:
        counts = self._counts
        parts = [(Grade.IDENTICAL, f"{counts['frames']:,} frames")]
        figures = {"frames": counts["frames"]}
        if self._meter.has_noise:
            words, measured = self._meter.report()
            parts += [(Grade.LOSSY, words), *self._objections(origin)]
            figures |= measured
        if origin is not Origin.UNKNOWN:
            del counts["unrelated"]
        is_retimed = self._provenance.reading.retimed
        if origin is Origin.UNKNOWN:
            is_retimed = self._format.frame_rate != self._source_format.frame_rate
        since = clock(self._first_unrelated)
        troubles = {
            "missing": (Grade.MISSING, "the source has {:,} more"),
            "extra": (Grade.DIFFERENT, "the source has {:,} fewer"),
            "moved": (Grade.LOSSY if is_retimed else Grade.DIFFERENT, "{:,} have other times"),
            "unrelated": (Grade.DIFFERENT, "{:,} are unlike the source's, from " + since),
            "lost": (Grade.DAMAGED, "{:,} are lost"),
        }
        for name, (status, template) in troubles.items():
            if counts[name]:
                parts.append((status, template.format(counts[name])))
                figures[f"{name}_frames"] = counts[name]
        statuses, words = zip(*parts, strict=True)
        return Finding("video", Grade.worst(list(statuses)), "; ".join(words), figures)

    def _objections(self, origin: Origin) -> Iterator[tuple[Grade, str]]:
        """Why samples that differ are not mere loss."""
        if origin is Origin.OTHER:
            yield Grade.DIFFERENT, "it was made from other pictures"
        elif self._provenance.stand_ins:
            yield Grade.DIFFERENT, "some are stand-ins"
        elif self._must_be_equal:
            yield Grade.DIFFERENT, "it is lossless, so they should be equal"


def _block_means(plane: np.ndarray) -> np.ndarray:
    rows, columns = (side // _BLOCK for side in plane.shape)
    if not (rows and columns):
        return plane
    blocks = plane[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)
    return blocks.mean(axis=(1, 3))
