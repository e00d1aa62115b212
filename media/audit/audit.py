"""Takes a source's bytes through a fingerprint and a walker, in step with the demuxer."""

import re
from collections import deque
from collections.abc import Callable, Collection
from importlib import import_module

from ...common.tracks.provenance import Concern, Fingerprint
from ..inputs.fingerprints import Fingerprinter
from ..inputs.ledger import Ledger
from ..inputs.source_bytes import JoinedFiles, Pipe
from .window import ByteWindow, Observation, Waiting

_STEP = 1 << 18  # bytes
_AHEAD = 64  # bytes past a packet's start, which hold its header
_REMEMBERED = 4096  # packets, to find the time at which some damage began
# The module and the function for each of FFmpeg's formats, imported only when it is met.
_WALKERS = {
    "matroska": ("matroska", "walk_matroska"),
    "mov": ("mp4", "walk_mp4"),
    "avi": ("avi", "walk_avi"),
    "mpegts": ("mpeg", "walk_transport_stream"),
    "mpeg": ("mpeg", "walk_program_stream"),
    "dv": ("dv", "walk_dv"),
    "flv": ("flv", "walk_flv"),
    "mxf": ("mxf", "walk_mxf"),
    "ogg": ("ogg", "walk_ogg"),
    "asf": ("asf", "walk_asf"),
}
_MARKS = {
    "matroska": b"\x1a\x45\xdf\xa3",
    "mov": b"(?s)....(ftyp|styp|moof)",
    "avi": b"(?s)RIFF....AVI ",
    "mpegts": b"(?s)(\x47.{187}){3}",
    "mpeg": b"\0\0\1\xba",
    "dv": b"\x1f\x07\0",
    "flv": b"FLV",
}


def audit_file(path: str, ledger: Ledger) -> None:
    """For a file that a list names, whose format FFmpeg does not tell us."""
    with JoinedFiles([path]) as file:
        head = file.read(_STEP) or b""
        file.seek(0)
        audit = Audit(file, ledger)
        audit.start(next((name for name, mark in _MARKS.items() if re.match(mark, head)), ""))
        audit.finish()


class Audit:
    """Each byte is seen once, however many passes read a file.

    Keeping step costs no second reading from disk, and gives each observation its time.
    """

    def __init__(self, data: JoinedFiles | Pipe, ledger: Ledger) -> None:
        self.fingerprint: Fingerprint | None = None  # once all bytes have been seen
        self.stream_ids: Collection[int] = ()  # of the streams that are used
        self.window = ByteWindow()
        self._data = data
        self._ledger = ledger
        self._hash = Fingerprinter()
        self._buffer = memoryview(bytearray(_STEP))
        self._started = False
        self._walker: Waiting[None] | None = None
        self._places: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)  # offsets and times
        if isinstance(data, Pipe):
            data.on_read = self._take

    def start(self, format: str = "") -> None:
        """`format` is FFmpeg's name. Without a walker for it, there is only the fingerprint."""
        if not self._started and format in _WALKERS:
            module, function = _WALKERS[format]
            walk: Callable[[ByteWindow], Waiting[None]]
            walk = getattr(import_module(f".{module}", __package__), function)
            self._walker = walk(self.window)
        self._started = True
        self._walk()

    def reach(self, offset: int, time: int | None = None) -> None:
        """The demuxer has given a packet that lies there, and has that time."""
        if isinstance(self._data, JoinedFiles):
            while self._hash.count <= offset + _AHEAD and self._read():
                pass
        if time is None or (self._places and offset <= self._places[-1][0]):
            return
        self._places.append((offset, time))
        observations = self.window.observations
        while observations and observations[0].end <= offset:
            self._enter(observations.popleft())

    def finish(self) -> None:
        """The demuxer has come to its end, which may not be that of the bytes."""
        if self.fingerprint:
            return
        while self._read():
            pass
        self.window.ended = True
        self._walk()
        while self.window.observations:
            self._enter(self.window.observations.popleft())
        self.fingerprint = self._hash.result()

    def check_unchanged(self) -> None:
        """Ask after the last pass."""
        if isinstance(self._data, JoinedFiles) and self._data.has_changed():
            self._ledger.unreadable("it changed while it was being read")

    def _read(self) -> bool:
        size = self._data.readinto(self._buffer)
        if isinstance(self._data, JoinedFiles):  # a pipe has told us already
            self._take(self._buffer[:size])
        return size > 0

    def _take(self, data: bytes | memoryview) -> None:
        self._hash.add_bytes(data)
        if self._walker or not self._started:
            self.window.push(bytes(data))
            self._walk()

    def _walk(self) -> None:
        if self._walker:
            try:
                next(self._walker)
            except StopIteration:
                self._walker = None

    def _enter(self, observation: Observation) -> None:
        if observation.stream_id is not None and observation.stream_id not in self.stream_ids:
            return
        if observation.concern is Concern.ODDITY:
            self._ledger.oddity(observation.text)
        elif observation.concern is Concern.CUT_OFF:
            self._ledger.cut_off()
        elif observation.concern is Concern.LEFT_OUT:
            self._ledger.left_out(observation.text)
        else:
            self._ledger.unreadable(observation.text, *self._times_of(observation))

    def _times_of(self, observation: Observation) -> tuple[int | None, int | None]:
        """Those of the last packet before it, and of the first one after it."""
        if not self._places:
            return None, None
        start = end = self._places[-1][1]
        for offset, time in reversed(self._places):
            start = time
            if offset >= observation.end:
                end = time
            if offset < observation.start:
                break
        return start, end
