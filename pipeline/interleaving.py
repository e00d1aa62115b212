"""Hands a source's tracks to the stream's writer in the order of time, and ends them together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ..common.stream.writer import Companions
from ..common.times import micros
from ..common.tracks.contents import AUDIO, MAX_ATTACHMENT, MAX_CONTENTS
from ..common.tracks.packets import TrackPacket
from ..common.video import Frame
from ..media.base import Lane, Source

if TYPE_CHECKING:
    from ..media.sound.arrays import Sound


def _array_lanes(sounds: Sequence[Sound], others: list[Lane], source: Source) -> Iterator[Lane]:
    first = max((lane.track.id for lane in others), default=0) + 1
    leads = not any(lane.track.kind == AUDIO for lane in others)
    for number, sound in enumerate(sounds, first):
        from ..media.sound.arrays import ArrayLane

        yield ArrayLane(sound, number, source.options.sound, leads and number == first)


class Interleaver(Companions):
    """The frames that are coded must pass through `follow`, which learns where they stop."""

    def __init__(self, source: Source, sounds: Sequence[Sound] = ()) -> None:
        extras, self._source = source.extras(), source
        self._lanes = extras.lanes + list(_array_lanes(sounds, extras.lanes, source))
        self.attachments = [each for each in extras.attachments if len(each.data) <= MAX_ATTACHMENT]
        for attachment in extras.attachments:
            if len(attachment.data) > MAX_ATTACHMENT:
                source.left_out[f"the attached file {attachment.name}, which is too large"] = None
        tracks = tuple(lane.track for lane in self._lanes)
        self.contents = replace(extras.contents, tracks=tracks, attachments=len(self.attachments))
        if len(self.contents.to_bytes()) > MAX_CONTENTS:
            bare = tuple(replace(track, tags={}) for track in tracks)
            self.contents = replace(self.contents, tracks=bare, tags={}, video_tags={}, chapters=())
            source.left_out["the tags and chapters, which are too large"] = None
        self._end: int | None = None  # of the pictures, unless they are all that the source has
        self._stopped_by_limit = False

    @property
    def exact(self) -> bool:
        return all(lane.exact for lane in self._lanes) and not self._source.left_out

    def follow(self, frames: Iterable[Frame], limit: int | None) -> Iterator[Frame]:
        """`frames` are the source's first, up to `limit`. The caller may stop at any of them."""
        format, count = self._source.format, 0
        for frame in frames:
            self._end, count = (
                micros(frame.timestamp * format.tick + 1 / format.frame_rate),
                count + 1,
            )
            yield frame
        self._stopped_by_limit = count == limit
        if not self._stopped_by_limit:
            self._end, self.last_frame = None, self._source.last_frame

    def until(self, time: int) -> Iterator[TrackPacket]:
        # Sound is due once it has ended, so none is written that a cut would have to shorten.
        while (lane := self._earliest(closing=False)) and (piece := lane.peek()):
            if (piece.end if lane.track.kind == AUDIO else piece.time) > time:
                return
            yield lane.take()

    def rest(self) -> Iterator[TrackPacket]:
        end = self._end
        if end is not None and self._stopped_by_limit:
            self._source.catch_up(end)
        while lane := self._earliest(closing=True):
            piece = lane.take()
            if end is not None and piece.time >= end:
                return
            yield piece.within(None, end)

    def _earliest(self, closing: bool) -> Lane | None:
        heads = [
            (piece.time, n) for n, lane in enumerate(self._lanes) if (piece := lane.peek(closing))
        ]
        return self._lanes[min(heads)[1]] if heads else None

    def report(self) -> None:
        """Name what the file does not hold."""
        source = self._source
        if source.left_out:
            source.options.warn(f"{source.name}: not kept: {'; '.join(source.left_out)}")
