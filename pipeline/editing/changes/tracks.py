"""Changes to a recording's tracks: adding, dropping, labelling and shifting them."""

import heapq
import os
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from numbers import Real
from pathlib import Path

from ....common.errors import InputError, SettingsError
from ....common.times import MAX_TIME, SECOND, micros
from ....common.tracks.contents import AUDIO, MAX_TRACKS, SUBTITLE, Track
from ....common.tracks.packets import TrackPacket
from ....common.tracks.provenance import Changed, Concern, Edit, Provenance, TrackExcerpt
from ....common.video import CodedFrame
from ....media.base import Warn, chosen_ids
from ....media.files import PathName
from ....media.sidecars.subrip import read_subrip
from ...spans import Mark, Place
from ..copying.clip import Clip, Item
from ..copying.original import Original
from ..copying.shortcut import Shortcut
from ..history import shifted

# A number, a language, "audio", "subtitles", or the file that it is added from. The empty name
# stands for the added tracks, or else the only one.
TrackName = int | PathName
_KINDS = {"audio": AUDIO, "sound": AUDIO, "subtitle": SUBTITLE, "subtitles": SUBTITLE}
_MILLISECONDS = re.compile(r"(\d{1,9}(?:\.\d+)?) ?ms")


@dataclass
class _Entry:
    track: Track
    packets: Callable[[], Iterable[TrackPacket]]  # a pass of its own, with their old id and times
    file: str | None = None  # that it is added from
    shift: int = 0


class TrackList:
    """The new file's tracks. `resources` keeps the files of added ones open."""

    def __init__(self, original: Original, resources: ExitStack, warn: Warn) -> None:
        self._original = original
        self._resources = resources
        self._warn = warn
        tracks = original.contents.tracks
        self._entries = [_Entry(track, partial(_packets_of, original, track)) for track in tracks]
        self._next_id = max((track.id for track in tracks), default=0) + 1

    @property
    def tracks(self) -> tuple[Track, ...]:
        return tuple(entry.track for entry in self._entries)

    def drop(self, names: Iterable[TrackName]) -> Iterator[Edit]:
        dropped = {entry.track.id: entry.track for name in names for entry in self._named(name)}
        self._entries = [entry for entry in self._entries if entry.track.id not in dropped]
        for track in dropped.values():
            yield Edit(Concern.LEFT_OUT, f"{track} dropped")

    def add(self, path: PathName, encoding: str | None, as_subtitles: bool) -> Iterator[Edit]:
        name = os.fspath(path)
        found = self._entries_in(name, encoding, as_subtitles)
        if as_subtitles:
            found = [entry for entry in found if entry.track.kind == SUBTITLE]
        if not found:
            raise InputError(f"{name} has no {'' if as_subtitles else 'sound or '}subtitles")
        if len(self._entries) + len(found) > MAX_TRACKS:
            raise InputError(f"{name} would make more than {MAX_TRACKS} tracks")
        for entry in found:
            has_rival = any(track.kind == entry.track.kind for track in self.tracks)
            track = replace(entry.track, id=self._next_id)
            entry.track = _with_default(track, False) if has_rival else track
            entry.file = name
            self._next_id += 1
            self._entries.append(entry)
            yield Edit(Concern.ODDITY, f"{entry.track} added")

    def set_language(self, name: TrackName, language: str) -> Iterator[Edit]:
        from langcodes import tag_is_valid

        if not isinstance(language, str) or not tag_is_valid(language):
            raise SettingsError(f"--language {language} is not a code like en, deu or pt-BR")
        for entry in self._named(name):
            old = entry.track
            tags = {key: value for key, value in old.tags.items() if key != "language"}
            entry.track = replace(
                old, tags=tags if language == "und" else tags | {"language": language}
            )
            concern = Concern.ODDITY if old.language in (None, language) else Concern.CHANGED
            yield Edit(concern, f"the language of {old} set", changed=Changed.TRACK_LABELS)

    def set_default(self, name: TrackName) -> Iterator[Edit]:
        """It becomes the only default of its kind. The name "none" leaves none of either."""
        chosen = {} if name == "none" else {e.track.kind: e for e in reversed(self._named(name))}
        for entry in self._entries:
            old = entry.track
            if old.kind in chosen or not chosen:
                entry.track = _with_default(old, chosen.get(old.kind) is entry)
            if entry.track != old:
                text = f"{old} {'made the' if entry.track.default else 'no longer the'} default"
                concern = Concern.CHANGED if old.default else Concern.ODDITY
                yield Edit(concern, text, changed=Changed.TRACK_LABELS)

    def shift(self, name: TrackName, amount: Place) -> Iterator[Edit]:
        """A positive amount makes it later."""
        shift = self._microseconds(amount)
        for entry in self._named(name) if shift else ():
            entry.shift += shift
            way = "later" if shift > 0 else "earlier"
            text = f"{entry.track} made {abs(shift) / SECOND:g} s {way}"
            yield Edit(Concern.ODDITY if entry.file else Concern.CHANGED, text)

    def items(self, clip: Clip) -> Generator[Item, None, None]:
        """Tracks that stay as they are come with the frames. Each other one has its own pass."""
        others = [entry for entry in self._entries if entry.file or entry.shift]
        staying = [entry.track for entry in self._entries if not (entry.file or entry.shift)]
        moved = heapq.merge(*map(_moved_packets, others), key=lambda packet: packet.time)
        tick = self._original.format.tick
        due = next(moved, None)
        for item in clip.items(staying):
            if isinstance(item, Shortcut):
                yield replace(item, until=due.time) if due else item
                continue
            if due:
                time = micros(item.timestamp * tick) if isinstance(item, CodedFrame) else item.time
                while due and due.time <= time:
                    yield due
                    due = next(moved, None)
            yield item
        if due:
            yield due
        yield from moved

    def provenance(self) -> Provenance:
        """The original's, less the dropped tracks, and with the others' shifts."""
        original = self._original
        earlier = original.provenance
        shifts = {entry.track.id: entry.shift for entry in self._entries if not entry.file}
        added = [entry.track.id for entry in self._entries if entry.file]
        excerpts = []
        for excerpt in earlier.excerpts_of(len(original), original.contents.tracks):
            own = excerpt.tracks.items()
            kept = {n: shifted(track, shifts[n]) for n, track in own if n in shifts}
            kept |= {number: TrackExcerpt(number, is_added=True) for number in added}
            gone = (track.source_id for n, track in own if n not in shifts and not track.is_added)
            dropped = (*excerpt.dropped, *gone)
            excerpts.append(replace(excerpt, tracks=kept, dropped=dropped))
        fingerprints = {n: each for n, each in earlier.tracks.items() if n in shifts}
        return replace(earlier, tracks=fingerprints, excerpts=tuple(excerpts))

    def _named(self, name: TrackName) -> list[_Entry]:
        entries = self._entries
        text = os.fspath(name) if isinstance(name, os.PathLike) else str(name).strip()
        if not text:
            found = [entry for entry in entries if entry.file] or entries
            if len(found) != 1 and not any(entry.file for entry in found):
                offer = "; ".join(map(str, self.tracks)) or "none"
                raise SettingsError(f"say which track, as in 1=...; there are: {offer}")
            return found
        kind = _KINDS.get(text.lower())
        found = [entry for entry in entries if entry.file == text or entry.track.kind == kind]
        if found:
            return found
        offered = {entry.track.id: entry.track.language for entry in entries}
        wanted = int(text) if text.isdecimal() else text.lower()
        ids = chosen_ids([wanted], offered, "such", self._original.name)
        return [entry for entry in entries if entry.track.id in ids]

    def _entries_in(self, name: str, encoding: str | None, as_subtitles: bool) -> list[_Entry]:
        suffix = Path(name).suffix.lower()
        if suffix == ".svmc":
            other = self._resources.enter_context(Original(name))
            tracks = other.contents.tracks
            return [_Entry(track, partial(_packets_of, other, track)) for track in tracks]
        if suffix == ".srt" or (
            as_subtitles and suffix not in (".ass", ".ssa", ".vtt", ".mkv", ".mp4")
        ):
            track = Track(id=0, kind=SUBTITLE, codec="subrip")
            packets = [
                TrackPacket(
                    track=0,
                    time=cue.start,
                    duration=cue.end - cue.start,
                    data=cue.text.encode(),
                    form=track.form,
                )
                for cue in read_subrip(name, encoding, self._warn)
            ]
            return [_Entry(track, lambda: packets)]
        from ....media.sidecars.tracks import TrackFile  # it brings in PyAV

        if not os.path.isfile(name):
            raise InputError(f"cannot read {name}: there is no such file")
        file = TrackFile(name, self._warn)
        return [_Entry(track, partial(file.packets, track)) for track in file.tracks]

    def _microseconds(self, amount: Place) -> int:
        """As for a place, a whole number counts frames."""
        if isinstance(amount, timedelta):
            amount = amount.total_seconds()
        if isinstance(amount, Real):
            sign, size = (-1, -amount) if float(amount) < 0 else (1, amount)
        else:
            text = str(amount).strip().replace("−", "-")
            sign, size = (-1, text[1:]) if text.startswith("-") else (1, text.removeprefix("+"))
            if found := _MILLISECONDS.fullmatch(size):
                size = float(found[1]) / 1000
        mark = Mark.of("--shift", size)
        shift = (
            mark.value if mark.is_time else micros(mark.value / self._original.format.frame_rate)
        )
        if shift > MAX_TIME // 2:
            raise SettingsError(f"--shift {amount} is over 25 days")
        return sign * shift


def _packets_of(original: Original, track: Track) -> Iterator[TrackPacket]:
    with original.refusing_damage():
        yield from original.reader.track_feed([track]).until()


def _moved_packets(entry: _Entry) -> Iterator[TrackPacket]:
    return (packet.moved(entry.shift, entry.track.id) for packet in entry.packets())


def _with_default(track: Track, is_default: bool) -> Track:
    if track.default == is_default:
        return track
    others = tuple(flag for flag in track.flags if flag != "default")
    return replace(track, flags=("default", *others) if is_default else others)
