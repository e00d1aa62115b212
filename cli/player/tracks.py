"""The sound and subtitles that go with the picture, and the viewer's choice of them."""

from collections import deque
from collections.abc import Iterator

from ...common.times import SECOND, micros
from ...common.tracks.contents import AUDIO, Track
from ...common.tracks.packets import TrackPacket
from ...decoder.reader import Reader
from ...decoder.tracks import TrackFeed
from ...media.libav.subtitles import TEXT_CODECS, TextDecoder
from ...media.sound.decoding import KNOWN
from ...pipeline.reading.listening import main_sound
from .sound import Speaker, Voice

LOOK_BACK = 10 * SECOND  # at a seek, for a subtitle that is still on screen
READ_AHEAD = SECOND  # of the clock
UNTIMED_CUE = 4 * SECOND  # for a subtitle with no length of its own


def _end_of(packet: TrackPacket) -> int:
    return packet.time + (packet.duration or UNTIMED_CUE)


class Accompaniment:
    """All usable tracks are read in one pass, so that a change of track needs no seek."""

    def __init__(self, reader: Reader, speaker: Speaker | None) -> None:
        tracks = reader.tracks.contents.tracks
        self.speaker = speaker
        self._reader = reader
        self.sounds = [t for t in tracks if t.kind == AUDIO and t.codec in KNOWN and speaker]
        self.texts = [t for t in tracks if t.kind != AUDIO and t.codec in TEXT_CODECS]
        self.sound = main_sound(self.sounds)
        self.text = next((t for t in self.texts if t.default or "forced" in t.flags), None)
        self._decoders = {track.id: TextDecoder(track) for track in self.texts}
        self._recent = {track.id: deque[TrackPacket]() for track in self.sounds + self.texts}
        self._feed: TrackFeed | None = None
        self._voice: Voice | None = None
        self._unheard: deque[TrackPacket] = deque()
        if self._recent and not reader.seekable:
            self._feed = reader.track_feed(self.sounds + self.texts)

    @property
    def is_sounding(self) -> bool:
        """Whether more sound is to come."""
        if self._voice is None:
            return False
        is_waiting = bool(self._unheard) or bool(self._feed and self._feed.has_more)
        return is_waiting or not self._voice.is_over

    def seek(self, time: float) -> None:
        self.pause()
        if self._recent and self._reader.seekable:
            self._feed = self._reader.track_feed(self.sounds + self.texts, micros(time) - LOOK_BACK)
            for packets in self._recent.values():
                packets.clear()

    def pause(self) -> None:
        self._voice = None
        self._unheard.clear()
        if self.speaker:
            self.speaker.pause()

    def clock(self, time: float, now: float) -> float | None:
        """Keeps the sound going, from `time` if it is not. Returns its time, once it has one."""
        self.read_to(time)
        if not (self.speaker and self.sound):
            return None
        if self._voice is None:
            self._unheard = self._recent[self.sound.id].copy()
            self._voice = Voice(self.sound, self._drain, time, self._reader.report_undecodable)
        self.speaker.play(self._voice)
        return self.speaker.clock(now)

    def next_sound(self) -> None:
        if self.sound:
            self.sound = self.sounds[(self.sounds.index(self.sound) + 1) % len(self.sounds)]
            self.pause()

    def next_text(self) -> None:
        choices: list[Track | None] = [*self.texts, None]
        self.text = choices[(choices.index(self.text) + 1) % len(choices)]

    def subtitle(self, time: float) -> str:
        self.read_to(time)
        if self.text is None:
            return ""
        now = micros(time)
        begun = [cue for cue in self._recent[self.text.id] if cue.time <= now]
        shown = [cue for cue in begun if now < cue.end]
        if begun and not begun[-1].duration:  # it lasts until the next
            shown.append(begun[-1])
        decoder = self._decoders[self.text.id]
        return "\n".join(filter(None, map(decoder.words, shown)))

    def read_to(self, time: float) -> None:
        now = micros(time)
        for packet in self._feed.until(now + READ_AHEAD) if self._feed else ():
            self._recent[packet.track].append(packet)
            if self._voice and self.sound and packet.track == self.sound.id:
                self._unheard.append(packet)
        for packets in self._recent.values():
            while packets and _end_of(packets[0]) < now - READ_AHEAD:
                packets.popleft()

    def _drain(self) -> Iterator[TrackPacket]:
        while self._unheard:
            yield self._unheard.popleft()
