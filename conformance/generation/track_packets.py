"""Random tracks, attachments and notes around a stream's frames, for the fuzzer."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice
from random import Random

from ...common.stream import container
from ...common.stream.container import Packet
from ...common.syntax.headers import SequenceHeader
from ...common.tracks.contents import AUDIO, SUBTITLE, Attachment, Chapter, Contents, Form, Track
from ...common.tracks.events import PicturesEnd
from ...common.tracks.notes import pack_notes
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import (
    Changed,
    Concern,
    Edit,
    Excerpt,
    Fingerprint,
    Provenance,
    Reading,
    Remark,
    TrackExcerpt,
    TrackFingerprint,
)
from ...common.tracks.takes import Take
from ...common.video import Display, Frame
from ...common.writer import StreamWriter

_WORDS = {"language": "eng", "title": "Ünïcode"}
_CONTENTS = Contents(
    tracks=(
        Track(id=1, kind=AUDIO, codec="pcm_s16le", form=Form(400, 2, 3), tags=_WORDS),
        Track(id=5, kind=SUBTITLE, codec="subrip", flags=("default",)),
    ),
    tags=_WORDS,
    timecode="01:00:00;02",
    attachments=1,
    chapters=(Chapter(start=0, end=90_000, tags=_WORDS),),
)
_PACKET_LENGTH = 20_000  # microseconds: half a frame, so that cuts fall inside packets


def _random_packets(rng: Random) -> Iterator[TrackPacket]:
    for time in count(rng.randrange(-50_000, 50_000), _PACKET_LENGTH):
        track = rng.choice(_CONTENTS.tracks)
        packet = TrackPacket(
            track=track.id, time=time, duration=_PACKET_LENGTH, form=track.form, data=b"Words"
        )
        if track.kind == AUDIO:
            packet = replace(
                packet,
                form=Form(800, 1, 4) if rng.random() < 0.3 else track.form,
                data=rng.randbytes(32),
                trim_start=rng.choice((0, 0, 3)),
                trim_end=rng.choice((0, 0, 2)),
            )
        yield packet


def _random_provenance(rng: Random, frames: int) -> Provenance:
    fingerprint = Fingerprint(rng.randrange(1000), rng.randbytes(8))
    provenance = Provenance(
        source=fingerprint,
        pictures=replace(fingerprint, count=frames),
        tracks={1: TrackFingerprint(fingerprint, exact=True)},
        remarks=(Remark(rng.choice(list(Concern)), "Wörds", rng.choice((None, (0, 40_000)))),),
        stand_ins=(range(1, 3),),
        reading=Reading(retimed=True, pixel_format="nv12"),
        is_repaired=rng.random() < 0.3,
    )
    if rng.random() < 0.5:
        return provenance
    excerpt = Excerpt(
        source=fingerprint,
        reading=Reading(start=(2, False), end=(900_000, True), pixel_aspect=Fraction(4, 3)),
        frames=range(frames),
        first_in_source=3,
        shift=-120_000,
        tracks={track.id: TrackExcerpt(track.id, -120_000, 0) for track in _CONTENTS.tracks},
        dropped=(2,),
    )
    edit = Edit(Concern.CHANGED, "cut", changed=Changed.FRAMES)
    return Provenance(
        remarks=provenance.remarks, left_out={frames: 2}, edits=(edit,), excerpts=(excerpt,)
    )


def with_tracks(packets: Sequence[Packet], rng: Random, protect: float = 0) -> bytes:
    """`packets` are a whole stream's."""
    sequence = SequenceHeader.parse(*container.unpack_sequence(packets[0]))
    file = io.BytesIO()
    font = Attachment("font.ttf", "font/ttf", rng.randbytes(9))
    writer = StreamWriter(file, sequence, _CONTENTS, [font], protect)
    writer.add(Take(0, "2003-07-14 15:05:22", "00:07:07;04"))
    writer.add(Take(80_000, "2003-07-15 09:00:00"))
    track_packets = _random_packets(rng)
    for packet in filter(container.is_frame, packets):
        for track_packet in islice(track_packets, rng.randrange(5)):
            writer.add(track_packet)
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
            matrix=rng.choice((None, 9)),
            full_range=rng.choice((None, True)),
        )
        frame = Frame((), display=display, captions=rng.randbytes(3 * rng.randrange(3)))
        writer.write(replace(container.unpack_frame(packet), notes=pack_notes(frame)))
    writer.add(PicturesEnd(rng.choice((0, 70_000))))
    writer.finish(_random_provenance(rng, writer.frames))
    return file.getvalue()
