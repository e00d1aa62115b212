"""A recording that is being read."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING, Self

from ..common.errors import InputError, SettingsError
from ..common.times import micros
from ..common.tracks.contents import MAX_ATTACHMENT, MAX_CONTENTS, Attachment, Contents
from ..common.tracks.events import Event, PicturesEnd
from ..common.tracks.provenance import Concern, Provenance, Reading, Remark
from ..common.tracks.takes import Take
from ..common.video import Frame, VideoFormat
from .audit.audit import Audit
from .base import ReadOptions
from .inputs.fingerprints import Fingerprinter
from .inputs.ledger import Ledger
from .inputs.source_bytes import Pipe
from .inputs.supply import TrackAsRead, TrackSupply
from .inputs.waiting import WaitingPackets

if TYPE_CHECKING:
    from .sound.arrays import Sound


@dataclass
class Labels:
    """All that is known of a recording before its events are read, but for its format."""

    contents: Contents = field(default_factory=Contents)
    attachments: list[Attachment] = field(default_factory=list)


class Source(ABC):
    """A recording, converted to a format that SVMC codes, with an account of all that this loses.

    `frames` gives the pictures alone. For the whole recording, ask for `labels`, read `events`,
    and then ask for `provenance`.
    """

    name: str
    format: VideoFormat
    own_format: VideoFormat  # before the user's options and any conversion
    expected_frames: int | None = None  # an estimate, for progress bars

    def __init__(self, name: str, options: ReadOptions, *, rewindable: bool) -> None:
        self.name = name
        self.rewindable = rewindable
        self.ledger = Ledger(name, options.warn)
        self.options = replace(options, on_loss=self.ledger.changed)
        self.reading = Reading(
            retimed=options.frame_rate is not None,
            field_order=options.field_order,
            pixel_format=options.pixel_format or "",
        )
        self.files: list[str] = []  # what is being read, which no output may replace
        self.resources = ExitStack()
        self.audit: Audit | None = None  # if it has bytes
        self.pipe: Pipe | None = None
        self.supplies: list[TrackSupply] = []
        self.takes: deque[Take] = deque()  # found with the frames, and not yet given
        self.last_length = 0  # of the last frame in microseconds, if it has its own
        self.failure: InputError | None = None  # what ended a pipe early
        self.is_stopping = False
        self._started = False
        self._is_read_whole = False
        self._pictures = Fingerprinter()

    def frames(self, start: int = 0, count: int | None = None) -> Iterator[Frame]:
        """Frames `start` to `start + count - 1`, or fewer at the end of the clip.

        They are exactly the frames, and the timestamps, that reading from the beginning gives.
        A file can be read many times, one after another; a pipe only once.
        """
        if start < 0 or (count is not None and count < 0):
            raise SettingsError("the first frame and the number of frames cannot be negative")
        if self._started and not self.rewindable:
            raise InputError(f"{self.name} is a pipe, and can be read only once")
        self._started = True
        return islice(self._read(start), count)

    def count_frames(self) -> int:
        """The exact length. This may take a pass over the whole clip."""
        return sum(1 for _ in self.frames())

    def labels(self, sounds: Sequence[Sound] = ()) -> Labels:
        """Ask once, before the frames are read. It opens the tracks, and adds `sounds` to them."""
        found = self._open_tracks()
        if sounds:
            from .sound.arrays import array_supply

            own = [each.track for each in self.tracks]
            self.supplies.append(array_supply(sounds, own, self.options.sound))
        attachments = []
        for file in found.attachments:
            if len(file.data) <= MAX_ATTACHMENT:
                attachments.append(file)
            else:
                self.ledger.left_out(f"the attached file {file.name}, which is too large")
        tracks = tuple(each.track for each in self.tracks)
        contents = replace(found.contents, tracks=tracks, attachments=len(attachments))
        if len(contents.to_bytes()) > MAX_CONTENTS:
            bare = tuple(replace(track, tags={}) for track in tracks)
            contents = replace(contents, tracks=bare, tags={}, video_tags={}, chapters=())
            self.ledger.left_out("the tags and chapters, which are too large")
        if len(contents.to_bytes()) > MAX_CONTENTS:  # a reader would lose every track
            raise InputError(
                f"the headers of the tracks of {self.name} take over {MAX_CONTENTS:,} bytes;"
                " keep fewer tracks"
            )
        return Labels(contents, attachments)

    @property
    def tracks(self) -> list[TrackAsRead]:
        return [track for supply in self.supplies for track in supply.tracks]

    def events(self, count: int | None = None) -> Iterator[Event]:
        """The recording in the order of time. If it stops early, all tracks end together."""
        self.takes.clear()
        time = 0
        with closing(WaitingPackets()) as waiting:
            for frame in self._frames_until_stopped(count):
                time = micros(frame.timestamp * self.format.tick)
                for supply in self.supplies:
                    for packet in supply.until(time):
                        waiting.put(packet)
                yield from waiting.due(time)
                while self.takes and self.takes[0].time <= time:
                    yield self.takes.popleft()
                yield frame

            end = None if self._is_read_whole else time + micros(1 / self.format.frame_rate)
            yield PicturesEnd(self.last_length if self._is_read_whole else 0)
            for supply in self.supplies:
                for packet in supply.rest(end):
                    waiting.put(packet)
                    if end is None and len(self.supplies) == 1:  # nothing earlier is to come
                        yield from waiting.due(packet.time)
            yield from waiting.rest(end)
        if self.audit and self._is_read_whole:
            self.audit.check_unchanged()
        self._close_account()

    def stop(self) -> None:
        """Ends the events at the next frame. A signal handler may call it."""
        self.is_stopping = True
        if self.pipe:
            self.ledger.is_stopped = True
            self.pipe.stop()

    def provenance(self) -> Provenance:
        """Of the events that were read."""
        pictures = self._pictures.result()
        remarks = self.ledger.remarks()
        if not self._is_read_whole:
            rest = Remark(Concern.LEFT_OUT, f"whatever follows frame {pictures.count - 1:,}")
            return Provenance(pictures=pictures, remarks=(*remarks, rest), reading=self.reading)
        return Provenance(
            source=self.audit.fingerprint if self.audit else None,
            pictures=pictures,
            tracks={each.track.id: each.fingerprint() for each in self.tracks},
            remarks=remarks,
            reading=self.reading,
        )

    def _adopt(self, own: VideoFormat) -> VideoFormat:
        """The format that the source says it has, with the user's options over it."""
        self.own_format = own
        given = self.options.field_order
        if own.interlaced and given not in (None, own.field_order):
            self.ledger.changed(f"its field order, {own.field_order.value}, is overruled")
        return self.options.override(own)

    def _frames_until_stopped(self, count: int | None) -> Iterator[Frame]:
        frames = self.frames()
        try:
            for frame in frames:
                if self.pipe and self.is_stopping and self._pictures.count:
                    return  # the stop may have cut this frame's packet short
                self._pictures.add_frame(frame)
                yield frame
                if self._pictures.count == count or self.is_stopping:
                    # A stop cuts any tracks, and looking for one more frame could stall on a pipe.
                    if self.rewindable and not self.tracks:
                        self._is_read_whole = next(frames, None) is None
                    return
        except InputError as error:
            if not (self.pipe and self._pictures.count):
                raise
            # A pipe cannot be read again, so what it has given must be kept.
            self.failure = error
            self.ledger.unreadable(str(error).replace(self.name, "the source"))
        else:
            self._is_read_whole = not self.is_stopping

    def _open_tracks(self) -> Labels:
        """Adds to `supplies`. The labels need not list the tracks."""
        return Labels()

    def _close_account(self) -> None:  # noqa: B027
        """Adds to the ledger what is known only after the last event."""

    @abstractmethod
    def _read(self, start: int) -> Iterator[Frame]: ...

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self.close()
        if error is None:
            self.ledger.report_damage()
