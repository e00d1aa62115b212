"""Random tracks, attachments and notes around a stream's frames, for the fuzzer."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random

from ...common.stream import container
from ...common.stream.container import Packet
from ...common.stream.writer import Companions, StreamWriter
from ...common.syntax.headers import SequenceHeader
from ...common.tracks.contents import AUDIO, SUBTITLE, Attachment, Chapter, Contents, Form, Track
from ...common.tracks.notes import pack_notes
from ...common.tracks.packets import TrackPacket
from ...common.video import Display, Frame


class _RandomCompanions(Companions):
    def __init__(self, rng: Random) -> None:
        self._rng, self._time = rng, rng.randrange(-50_000, 50_000)
        words = {"language": "eng", "title": "Ünïcode"}
        tracks = (
            Track(id=1, kind=AUDIO, codec="pcm_s16le", form=Form(8000, 2, 3), tags=words),
            Track(id=5, kind=SUBTITLE, codec="subrip", flags=("default",)),
        )
        self.attachments = [Attachment("font.ttf", "font/ttf", rng.randbytes(9))]
        self.contents = Contents(
            tracks=tracks,
            tags=words,
            timecode="01:00:00;02",
            attachments=1,
            chapters=(Chapter(start=0, end=90_000, tags=words),),
        )
        self.last_frame = rng.choice((0, 70_000))

    def until(self, time: int) -> Iterator[TrackPacket]:
        rng = self._rng
        for track in rng.choices(self.contents.tracks, k=rng.randrange(3)):
            sound = track.kind == AUDIO
            form = Form(16000, 1, 4) if sound and rng.random() < 0.3 else track.form
            self._time += 1000
            yield TrackPacket(
                track=track.id,
                time=self._time,
                duration=1000,
                form=form,
                data=rng.randbytes(32) if sound else b"Words",
                trim_start=sound * rng.choice((0, 0, 3)),
                trim_end=sound * rng.choice((0, 0, 2)),
            )

    def rest(self) -> Iterator[TrackPacket]:
        return self.until(0)


def with_tracks(packets: Sequence[Packet], rng: Random) -> bytes:
    """`packets` are a whole stream's."""
    sequence, file = SequenceHeader.parse(*container.unpack_sequence(packets[0])), io.BytesIO()
    writer = StreamWriter(file, sequence, _RandomCompanions(rng))
    for packet in filter(container.is_frame, packets):
        display = Display(
            pixel_aspect=rng.choice((None, Fraction(16, 11))),
            crop=(
                0,
                rng.randrange(sequence.format.width),
                rng.randrange(sequence.format.height),
                0,
            ),
            mastering=rng.choice((None, tuple(rng.sample(range(50_000), 10)))),
            light_level=rng.choice((None, (1000, 400))),
            active_format=rng.choice((None, 8)),
        )
        frame = Frame((), display=display, captions=rng.randbytes(3 * rng.randrange(3)))
        writer.write(replace(container.unpack_frame(packet), notes=pack_notes(frame)))
    writer.finish()
    return file.getvalue()
