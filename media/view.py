"""A source that is made of another's frames."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import chain, islice

from ..common.video import Frame
from .base import drained
from .source import Labels, Source


class SourceView(Source):
    """It shares the other's bytes, tracks and ledger. The other still belongs to the caller."""

    def __init__(self, video: Source) -> None:
        super().__init__(video.name, video.options, rewindable=video.rewindable)
        self.video = video
        self.format = video.format
        self.own_format = video.own_format
        self.expected_frames = video.expected_frames
        self.reading = video.reading
        self.files = video.files
        self.pipe = video.pipe
        self.audit = video.audit
        self.ledger = video.ledger
        self.resources = video.resources

    def _open_tracks(self) -> Labels:
        labels = self.video.labels()
        self.supplies += self.video.supplies
        return labels

    def _close_account(self) -> None:
        self.video._close_account()

    def _read(self, start: int) -> Iterator[Frame]:
        return islice(self._frames(), start, None)

    @abstractmethod
    def _frames(self) -> Iterator[Frame]:
        """All of them, from the first."""


class PreviewedSource(SourceView):
    """Its first frames can be looked at, even in a pipe, and still come in their turn."""

    def __init__(self, video: Source) -> None:
        super().__init__(video)
        self._labels = super()._open_tracks()  # they cannot be had once frames are read
        self._seen: list[Frame] = []
        self._unseen: Iterator[Frame] | None = video.frames()

    def preview(self) -> Iterator[Frame]:
        """From the first frame on. All that this gives is held until `frames` is read."""
        yield from self._seen
        for frame in self._unseen or ():
            self._seen.append(frame)
            yield frame

    def _open_tracks(self) -> Labels:
        return self._labels

    def _frames(self) -> Iterator[Frame]:
        video = self.video
        rest = self._unseen
        self._unseen = None
        if rest is None:
            self._seen.clear()
            video.takes.clear()
            rest = video.frames()
        for frame in chain(drained(self._seen), rest):
            self.takes += video.takes
            video.takes.clear()
            yield frame
        self.last_length = video.last_length
