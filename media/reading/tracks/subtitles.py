"""A source's subtitles. Packets of any codec are kept as they are."""

from collections.abc import Iterator

from ....common.times import MAX_TIME
from ....common.tracks.contents import MAX_NEW_SETUP, SUBTITLE, Form, Track
from ....common.tracks.packets import MAX_TRACK_PACKET, TrackPacket
from ...inputs.ledger import Ledger
from ...inputs.supply import TrackAsRead
from ..containers.catalogue import InputStream
from .packets import RawPacket


class SubtitleImporter(TrackAsRead):
    def __init__(self, stream: InputStream, ledger: Ledger) -> None:
        """Raises ValueError for a track that cannot be used."""
        context = stream.decoders.get(stream.codec)
        setup = bytes(context.extradata or b"") if context else b""
        if stream.codec in ("none", "unknown") or len(setup) > MAX_NEW_SETUP:
            raise ValueError(stream.codec)
        track = Track(
            id=stream.index,
            kind=SUBTITLE,
            codec=stream.codec,
            form=Form(setup=setup),
            tags=stream.tags,
            flags=stream.flags,
        )
        super().__init__(track)
        self._ledger = ledger
        self._time = 0

    def push(self, raw: RawPacket) -> Iterator[TrackPacket]:
        if raw.time is not None:
            self._time = raw.time - self._ledger.origin
        if raw.codec != self.track.codec:
            self._ledger.left_out(f"the part of {self.track} that is in {raw.codec}")
        elif len(raw.data) > MAX_TRACK_PACKET:
            self._ledger.left_out(f"an oversized packet of {self.track}")
        elif not raw.hidden:
            self.packets.add_packet(raw.data)
            yield TrackPacket(
                track=self.track.id,
                time=self._time,
                duration=min(raw.duration, MAX_TIME),
                data=raw.data,
                form=self.track.form,
            )

    def finish(self) -> Iterator[TrackPacket]:
        yield from ()
