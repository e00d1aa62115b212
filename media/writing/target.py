"""The movie that is being written, as the writers of its parts see it."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from .compression import Compression
from .matroska import TrackEntry


@dataclass
class MuxTarget:
    container: Any  # PyAV's, whose stubs lack much of what we use
    is_matroska: bool  # or else MP4
    origin: int  # the recording's time, in microseconds, that becomes the movie's time 0
    compression: Compression = field(default_factory=Compression)  # for MP4
    # What Matroska's header must be told of each stream, by its index. MP4 ignores it.
    entries: defaultdict[int, TrackEntry] = field(default_factory=lambda: defaultdict(TrackEntry))
    # In words, each once, and in order.
    converted: dict[str, None] = field(default_factory=dict)
    lost: dict[str, None] = field(default_factory=dict)

    def convert(self, what_happens: str) -> None:
        self.converted[what_happens] = None

    def lose(self, what: str) -> None:
        self.lost[what] = None
