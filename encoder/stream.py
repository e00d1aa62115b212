"""Frames in, the bytes of a `.svmc` stream out."""

from __future__ import annotations

import io
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import inf, log10, prod
from typing import BinaryIO, Self, Unpack

from ..common.errors import InputError
from ..common.interleaver import Interleaver
from ..common.output.pulldown import Weaver
from ..common.tracks.contents import Attachment, Contents
from ..common.tracks.events import Event
from ..common.tracks.notes import pack_notes
from ..common.tracks.provenance import Provenance
from ..common.video import Frame, VideoFormat, scan_of
from ..common.writer import NO_CONTENTS, StreamWriter
from .inputs import FrameChecker, Options, Planes, checked_format, make_settings
from .opening import open_encoder
from .results import EncodedFrame, FirstPassFrame
from .settings import Settings

# Further frames for which a coded one may wait for the sound of its time. Sound that comes later
# still is written behind its frame.
LOSSLESS_PATIENCE = 16  # these take much memory; it covers a packet of FLAC at 120 frames/s
LOSSY_PATIENCE = 64  # covers the second by which a piped broadcast's sound may lag


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What an encode came to."""

    format: VideoFormat
    frames: int
    size: int  # bytes
    duration: float  # seconds of video
    plane_psnr: tuple[float, ...]  # dB, from the whole clip's squared error; inf if exact
    warnings: tuple[str, ...] = ()
    exact: bool = False  # the file holds all of the source, with no sample changed

    @property
    def bitrate(self) -> float:
        """Bits per second."""
        return 8 * self.size / self.duration if self.duration else 0.0

    @property
    def psnr(self) -> float:
        """The planes' PSNR weighted 6:1:1."""
        weights = (6, 1, 1)[: len(self.plane_psnr)]
        weighted = zip(weights, self.plane_psnr, strict=True)
        return sum(weight * psnr for weight, psnr in weighted) / sum(weights)


def _patience(settings: Settings, contents: Contents, live: bool) -> int:
    is_low_delay = live and settings.bframes == 0
    if is_low_delay or not contents.tracks:
        return 0
    return LOSSLESS_PATIENCE if settings.lossless else LOSSY_PATIENCE


class FileEncoder:
    """Codes frames that are known to fit the format into a binary file."""

    def __init__(
        self,
        file: BinaryIO,
        format: VideoFormat,
        settings: Settings,
        *,
        write_recon: Callable[[Frame], None] | None = None,
        first_pass: Sequence[FirstPassFrame] | None = None,
        keep_records: bool = False,
        contents: Contents = NO_CONTENTS,
        attachments: Sequence[Attachment] = (),
        live: bool = True,
    ) -> None:
        self.records: list[FirstPassFrame] = []  # for a second pass, with `keep_records`
        self.counters = Counter[str]()  # the search's
        self.on_frame: Callable[[], None] = lambda: None  # called after each frame is written
        self._format = format
        self._write_recon = write_recon
        self._keep_records = keep_records
        self._squared_errors = [0.0] * len(format.plane_shapes)
        self._earliest, self._latest = inf, -inf  # timestamps
        self._early: dict[int, EncodedFrame] = {}  # whose recon is not yet due in display order
        self._next_recon = 0
        self._weaver = Weaver()
        self._numbers = count()
        self._notes: dict[int, Frame] = {}  # those that are yet to be written, without samples
        self._unwritten: deque[EncodedFrame] = deque()  # they wait for the tracks
        self._sequence = open_encoder(
            format, settings, keep_recon=write_recon is not None, first_pass=first_pass, live=live
        )
        try:
            self._writer = StreamWriter(
                file, self._sequence.header, contents, attachments, settings.protection
            )
        except BaseException:
            self._sequence.close()
            raise
        patience = _patience(settings, contents, live)
        self._interleaver = Interleaver(self._writer, format.tick, patience)

    def push(self, event: Event) -> None:
        if isinstance(event, Frame):
            self._notes[next(self._numbers)] = replace(event, planes=())
            self._interleaver.count_frame()
            self._unwritten += self._sequence.push(event)
        else:
            self._interleaver.add(event)
        self._write(self._settled())

    def finish(self, provenance: Provenance | None = None) -> None:
        self._write(self._unwritten)
        self._unwritten.clear()
        self._write(self._sequence.drain())
        self._interleaver.flush()
        self._writer.finish(provenance)

    def close(self) -> None:
        self._sequence.close()
        self._interleaver.close()
        self._writer.close()

    def summary(self) -> Summary:
        """Of the frames written so far."""
        format = self._format
        frames = self._writer.frames
        peak = (1 << format.bit_depth) - 1
        span = (self._latest - self._earliest) * format.tick + 1 / format.frame_rate
        return Summary(
            format=format,
            frames=frames,
            size=self._writer.size,
            duration=float(span) if frames else 0.0,
            plane_psnr=tuple(
                10 * log10(peak**2 * prod(shape) * frames / error) if error else inf
                for error, shape in zip(self._squared_errors, format.plane_shapes, strict=True)
            ),
            warnings=tuple(self._sequence.warnings),
            exact=not any(self._squared_errors),
        )

    def _settled(self) -> Iterator[EncodedFrame]:
        while self._unwritten and self._interleaver.is_settled(self._unwritten[0].coded):
            yield self._unwritten.popleft()

    def _write(self, results: Iterable[EncodedFrame]) -> None:
        for result in results:
            coded = result.coded
            notes = self._notes.pop(coded.number)
            if result.scan is not scan_of(notes, self._format):
                scan = None if result.scan is self._format.field_order else result.scan
                notes = replace(notes, display=replace(notes.display, field_order=scan))
            self._interleaver.write(replace(coded, notes=pack_notes(notes)))
            self._earliest = min(self._earliest, coded.timestamp)
            self._latest = max(self._latest, coded.timestamp)
            for plane in range(len(self._squared_errors)):
                self._squared_errors[plane] += float(result.squared_errors[plane])
            self.counters.update(result.counters)
            if self._keep_records:
                self.records.append(result.record)
            if self._write_recon:
                self._early[coded.number] = result
                self._show(self._write_recon)
            self.on_frame()

    def _show(self, write: Callable[[Frame], None]) -> None:
        while (result := self._early.pop(self._next_recon, None)) and result.recon:
            planes = self._weaver.show(result.recon.planes, result.coded.key, result.lends)
            write(replace(result.recon, planes=planes))
            self._next_recon += 1


class Encoder:
    """Push frames in and pull bytes out. All the bytes pulled, joined, are a `.svmc` file.

    The format's field order is taken as true. With `bframes=0`, each frame's bytes can be
    pulled before the next frame is pushed.
    """

    def __init__(self, format: VideoFormat, **settings: Unpack[Options]) -> None:
        format = checked_format(format)
        self._check = FrameChecker(format)
        self._pending = io.BytesIO()
        self._encoder = FileEncoder(self._pending, format, make_settings(settings))
        self._open = True

    def push(self, frame: Planes) -> None:
        """Take a Frame, or a tuple of planes. A frame that is refused changes nothing."""
        self._require_open()
        checked = self._check(frame)
        try:
            self._encoder.push(checked)
        except BaseException:
            self.close()
            raise

    def pull(self) -> bytes:
        """The bytes made since the last pull; maybe none."""
        data = self._pending.getvalue()
        self._pending.seek(0)
        self._pending.truncate()
        return data

    def finish(self) -> Summary:
        """Code the frames that were held back and end the stream. Pull once more afterwards."""
        self._require_open()
        try:
            self._encoder.finish()
        finally:
            self.close()
        return self._encoder.summary()

    def close(self) -> None:
        """Abandon the stream and its threads. A finished encoder needs no closing."""
        if self._open:
            self._open = False
            self._encoder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if not self._open:
            raise InputError("the encoder is finished or closed")
