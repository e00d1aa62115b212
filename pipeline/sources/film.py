"""Inverse telecine: the film frames of 3:2 video, at four fifths of its rate."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from ...common.errors import InputError
from ...common.output.pulldown import woven
from ...common.tracks.notes import MAX_CAPTIONS
from ...common.tracks.timecode import timecode_at_rate
from ...common.video import FieldOrder, Frame, VideoFormat
from ...encoder.analysis.pulldown import REPEATED, combing
from ...media.source import Labels, Source
from ...media.view import SourceView

CYCLE = 5  # video frames for each four of film
RELUCTANCE = 1.5  # a combed frame matches both ways, and mixing the ways would lose a film frame
VIDEO_RATES, FILM_RATES = (29.9, 30.1), (23.9, 24.1)


def _film_rate(format: VideoFormat) -> Fraction:
    return format.frame_rate * (CYCLE - 1) / CYCLE


def is_film_of(film: VideoFormat, video: VideoFormat) -> bool:
    is_video = VIDEO_RATES[0] < video.frame_rate < VIDEO_RATES[1]
    return is_video and film.frame_rate == _film_rate(video)


def as_film(source: Source) -> Source:
    """The source still belongs to the caller."""
    rate = source.format.frame_rate
    if FILM_RATES[0] < rate < FILM_RATES[1]:
        source.options.warn(f"{source.name} holds film frames already, so --ivtc changes nothing")
        return source
    if not VIDEO_RATES[0] < rate < VIDEO_RATES[1]:
        raise InputError(f"--ivtc is for 29.97 frames/s, and {source.name} has {float(rate):.4g}")
    return FilmSource(source)


def _matched(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Each frame with the field of a neighbour, if that combs less than its own."""
    before = frame = None
    for after in chain(frames, [None]):
        if frame:
            yield _least_combed(before, frame, after)
        before = frame
        frame = after


def _least_combed(before: Frame | None, frame: Frame, after: Frame | None) -> Frame:
    def comb_of(offer: tuple[int, Frame]) -> float:
        parity, other = offer
        comb = combing(frame.planes[0], parity, other.planes[0])
        return comb * RELUCTANCE if other is before else comb

    offers = [(parity, other) for other in (frame, after, before) if other for parity in (0, 1)]
    parity, other = min(offers, key=comb_of)
    display = replace(frame.display, field_order=None)
    return replace(frame, planes=woven(frame.planes, parity, other.planes), display=display)


def _move(frame: Frame, before: Frame | None) -> float:
    if before is None:
        return np.inf
    return abs(frame.planes[0][::3, ::3].astype(np.int16) - before.planes[0][::3, ::3]).mean()


def _without_repeat(cycle: list[Frame], before: Frame | None) -> list[Frame]:
    """A whole cycle always loses a frame, so that the sound stays in step. Its captions stay."""
    moves = list(map(_move, cycle, [before, *cycle]))
    place = int(np.argmin(moves))
    if len(cycle) < CYCLE and moves[place] >= REPEATED * np.median(moves):
        return cycle
    kept = cycle[:place] + cycle[place + 1 :]
    heir = max(place - 1, 0)
    captions = b"".join(frame.captions for frame in cycle[heir : heir + 2])
    kept[heir] = replace(kept[heir], captions=captions[:MAX_CAPTIONS])
    return kept


class FilmSource(SourceView):
    def __init__(self, video: Source) -> None:
        super().__init__(video)
        self.options = replace(self.options, field_order=FieldOrder.PROGRESSIVE)
        self.reading = replace(video.reading, ivtc=True)
        self.ledger.left_out("the repeated fields")
        self.format = self.own_format = replace(
            video.format,
            frame_rate=_film_rate(video.format),
            field_order=FieldOrder.PROGRESSIVE,
            time_base=video.format.tick / (CYCLE - 1),
        )
        if video.expected_frames:
            self.expected_frames = video.expected_frames * (CYCLE - 1) // CYCLE

    def _open_tracks(self) -> Labels:
        labels = super()._open_tracks()
        timecode = self._film_timecode(labels.contents.timecode)
        return Labels(replace(labels.contents, timecode=timecode), labels.attachments)

    def _film_timecode(self, timecode: str) -> str:
        return timecode_at_rate(timecode, self.video.format.frame_rate, self.format.frame_rate)

    def _frames(self) -> Iterator[Frame]:
        """Each cycle starts at the time of its first video frame."""
        self.video.takes.clear()
        frames = _matched(self.video.frames())
        period = 1 / self.format.frame_rate / self.format.tick
        before = None
        latest = -np.inf
        while cycle := list(islice(frames, CYCLE)):
            while self.video.takes:
                take = self.video.takes.popleft()
                self.takes.append(replace(take, timecode=self._film_timecode(take.timecode)))
            start = (CYCLE - 1) * cycle[0].timestamp
            for place, frame in enumerate(_without_repeat(cycle, before)):
                latest = max(start + round(place * period), latest + 1)
                yield replace(frame, timestamp=int(latest))
            before = cycle[-1]
