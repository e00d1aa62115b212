"""Which view belongs on screen now. It is told the time, and knows nothing of windows.

While there is sound, the picture follows the sound device's clock.
"""

from ...common.times import SECOND
from ...decoder.reader import Reader
from ...media.libav.deinterlacing import fields_per_frame
from .feed import Feed, View
from .sound import Speaker
from .tracks import Accompaniment

PRIMING_LIMIT = 0.5  # seconds that the clock waits for the feed to fill after a seek
CATCH_UP_LAG = 1.0  # seconds behind the clock at which decoding skips to a key frame


class Transport:
    def __init__(
        self,
        reader: Reader,
        start_frame: int = 0,
        loop: bool = False,
        speaker: Speaker | None = None,
    ) -> None:
        self.reader = reader
        self.tracks = Accompaniment(reader, speaker)
        self.time = 0.0  # seconds; it runs on between views, and after the last while sound does
        self._jumped = True  # since the tracks were last placed
        self.fields = fields_per_frame(reader.format)
        self.frames = len(reader) if reader.seekable else None
        self.loop = loop
        self.paused = self.ended = False
        self.view: View | None = None
        self.shown = self.dropped = 0
        self.position = start_frame * self.fields  # of the view shown, or the one sought
        self._inspect = not reader.seekable  # a pipe cannot be read again when overlays come on
        self._feed = Feed(reader, self.position, self._inspect)
        self._seeking = True
        self._arrived = 0.0
        self._epoch: float | None = None  # the wall time of stream time 0, while the clock runs

    def advance(self, now: float) -> bool:
        """Returns whether `view` changed."""
        before = self.view
        if self._seeking:
            self._arrive(now)
        elif not self.paused:
            self._play(now)
        self.shown += self.view is not before
        return self.view is not before

    def time_to_next(self, now: float) -> float | None:
        upcoming = self._feed.peek()
        if upcoming is None or self._epoch is None:
            return None
        return self._epoch + upcoming.time - now

    def toggle_pause(self) -> None:
        if self.ended:
            self.seek(0)
        self.paused = not self.paused
        self._stop_clock()

    def step(self, distance: int) -> None:
        self.paused = True
        self._stop_clock()
        if distance < 0:
            self.seek(self.position + distance)
        else:
            self.position = self._clamped(self.position + distance)
            self._seeking = self.view is None or self.position != self.view.position

    def seek(self, position: int) -> None:
        if self.frames is not None:
            self.position = self._clamped(position)
            self._seeking = self._jumped = True
            self.ended = False
            self._stop_clock()
            self._restart(self.position)

    def seek_seconds(self, seconds: float) -> None:
        self.seek(self.position + self.fields * round(seconds * self.reader.format.frame_rate))

    def need_analysis(self) -> None:
        if not self._inspect:
            self._inspect = True
            ended = self.ended
            self.seek(self.position)
            self.ended = ended

    def close(self) -> None:
        self._feed.stop(wait=1)

    def _stop_clock(self) -> None:
        self._epoch = None
        self.tracks.pause()

    def _read_clock(self, now: float) -> float:
        if self._epoch is None:
            self._epoch = now - self.time
        if (heard := self.tracks.clock(now - self._epoch, now)) is not None:
            self._epoch = now - heard
        self.time = max(self.time, now - self._epoch)
        return self.time

    def _clamped(self, position: int) -> int:
        if self.frames is not None:
            position = min(position, self.frames * self.fields - 1)
        return max(position, 0)

    def _restart(self, position: int) -> None:
        self._feed.stop()
        self._feed = Feed(self.reader, position, self._inspect)

    def _arrive(self, now: float) -> None:
        while self._feed.peek():
            view = self._feed.take()
            if view.position >= self.position:
                self.view = view
                self._seeking = False
                self._arrived = now
                self.time = view.time
                if self._jumped:
                    self.tracks.seek(view.time)
                self._jumped = False
                return
        if self._feed.exhausted:
            self._seeking = False
            self.position = self.view.position if self.view else 0

    def _play(self, now: float) -> None:
        if self.view is None:
            self.ended = self.paused = True
            return
        if self._epoch is None and not self._feed.primed and now < self._arrived + PRIMING_LIMIT:
            return
        clock = self._read_clock(now)
        while (upcoming := self._feed.peek()) and upcoming.time <= clock:
            self.view = self._feed.take()
        self.dropped += max(self.view.position - self.position - 1, 0)
        advanced = self.view.position > self.position
        self.position = self.view.position
        lag = clock - self.view.time
        rate = self.reader.format.frame_rate
        if self._feed.exhausted:
            length = self.reader.tracks.last_frame / SECOND or 1 / (rate * self.fields)
            if lag >= length and not self.tracks.is_sounding:
                self._reach_end()
        elif advanced and lag > CATCH_UP_LAG and self.frames and not self._feed.peek():
            number = self.view.decoded.number
            key = self.reader.key_frame(number + int(lag * rate))
            if key > number + CATCH_UP_LAG * rate:
                self._restart(key * self.fields)

    def _reach_end(self) -> None:
        if self.loop and self.frames:
            self.seek(0)
        else:
            self.ended = self.paused = True
            self._stop_clock()
