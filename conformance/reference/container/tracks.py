"""Tracks and notes: all of a recording but its pictures. Any damage refuses the whole stream."""

from dataclasses import dataclass

from ..basics.notation import ranged, require
from .contents import MAX_NUMBER, Contents, Form, Track, checked_form, read_contents
from .notes import Note, read_notes
from .packets import ByteReader, complaints_at, packets

CONTENTS, ATTACHMENT, TRACK_PACKET, NOTES, ENDING = range(0xA0, 0xA5)
TRIMMED, OWN_FORM, UNDECODABLE = 1, 2, 4  # a track packet's flags


@dataclass
class Attachment:
    name: str
    media_type: str
    file: bytes


@dataclass
class TrackPacket:
    track: int
    serial: int
    time: int
    duration: int
    trim_start: int
    trim_end: int
    undecodable: bool
    form: Form  # its own, or else its track's
    data: bytes


class Recording:
    """What a stream holds besides its pictures, which are of this width and height."""

    def __init__(self, data: bytes, width: int, height: int) -> None:
        self.contents: Contents = read_contents(b"{}")
        self.attachments: list[Attachment] = []
        self.track_packets: list[TrackPacket] = []
        self.notes: list[Note] = []
        self.last_frame_length = 0

        self.contents_packets = 0  # so far, as are the counts
        self.packet_counts: dict[int, int] = {}  # by track
        for offset, kind, payload in packets(data):
            payload.name = "its payload"
            with complaints_at(offset):
                if kind == CONTENTS:
                    self.add_contents(payload)
                elif kind == ATTACHMENT:
                    self.attachments.append(read_attachment(payload))
                elif kind == TRACK_PACKET:
                    self.add_track_packet(payload)
                elif kind == NOTES:
                    self.notes += read_notes(payload, width, height)
                elif kind == ENDING:
                    self.add_ending(payload)
        promised = self.contents.attachments
        found = len(self.attachments)
        require(promised == found, f"the contents count {promised} attachments, not {found}")

    def packets_of(self, track_id: int) -> list[TrackPacket]:
        return [packet for packet in self.track_packets if packet.track == track_id]

    def add_contents(self, payload: ByteReader) -> None:
        """Tracks and notes, "Contents". The second packet only stands in for a lost first."""
        self.contents_packets += 1
        if self.contents_packets == 1:
            self.contents = read_contents(payload.rest())
            self.packet_counts = {track.id: 0 for track in self.contents.tracks}

    def add_track_packet(self, payload: ByteReader) -> None:
        """Tracks and notes, "Track packet"."""
        require(
            self.contents_packets == 1, "a track packet is not between the two contents packets"
        )
        packet = read_track_packet(payload, self.contents.tracks)
        if packet is None:
            return
        due = self.packet_counts[packet.track]
        require(packet.serial == due, f"track {packet.track} has serial {packet.serial}, not {due}")
        self.packet_counts[packet.track] += 1
        self.track_packets.append(packet)

    def add_ending(self, payload: ByteReader) -> None:
        """Tracks and notes, "Ending"."""
        self.last_frame_length = ranged("the last frame's length", payload.varint(), 0, MAX_NUMBER)
        track_count = payload.varint()
        for _ in range(track_count):
            track = payload.varint()
            promised = payload.varint()
            if track in self.packet_counts:
                found = self.packet_counts[track]
                complaint = f"the ending counts {promised} packets of track {track}, not {found}"
                require(promised == found, complaint)


def read_attachment(payload: ByteReader) -> Attachment:
    """Tracks and notes, "Attachment"."""
    name = payload.text("an attachment's name", 1024)
    media_type = payload.text("an attachment's media type", 1024)
    file = payload.rest()
    ranged("the size of an attachment", len(file), 0, 64 << 20)
    return Attachment(name, media_type, file)


def read_track_packet(payload: ByteReader, tracks: list[Track]) -> TrackPacket | None:
    """Tracks and notes, "Track packet": None for one of an unknown track."""
    track_id = payload.varint()
    track = next((track for track in tracks if track.id == track_id), None)
    if track is None:
        return None
    serial = payload.varint()
    flags = payload.varint()
    time = ranged("time", payload.signed(), -MAX_NUMBER, MAX_NUMBER)
    duration = ranged("duration", payload.varint(), 0, MAX_NUMBER)
    trim_start = 0
    trim_end = 0
    if flags & TRIMMED:
        trim_start = ranged("trim_start", payload.varint(), 0, 1 << 30)
        trim_end = ranged("trim_end", payload.varint(), 0, 1 << 30)
    form = read_own_form(payload) if flags & OWN_FORM else track.form
    undecodable = bool(flags & UNDECODABLE)
    data = payload.rest()
    ranged("the size of a track packet's data", len(data), 0, 16 << 20)
    return TrackPacket(
        track_id, serial, time, duration, trim_start, trim_end, undecodable, form, data
    )


def read_own_form(payload: ByteReader) -> Form:
    """Tracks and notes, "Track packet": the fields of `own_form`."""
    rate = payload.varint()
    channels = payload.varint()
    mask = payload.varint()
    setup = payload.sized()
    return checked_form(rate, channels, mask, setup)
