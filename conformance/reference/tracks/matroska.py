"""A track's packets as a Matroska file, which can hold their times and trims too."""

import struct
from enum import IntEnum

from ..container.contents import Form, Track
from ..container.tracks import TrackPacket

CODEC_IDS = {
    "aac": "A_AAC",
    "ac3": "A_AC3",
    "alac": "A_ALAC",
    "dts": "A_DTS",
    "eac3": "A_EAC3",
    "mlp": "A_MLP",
    "mp1": "A_MPEG/L1",
    "mp2": "A_MPEG/L2",
    "mp3": "A_MPEG/L3",
    "opus": "A_OPUS",
    "truehd": "A_TRUEHD",
    "tta": "A_TTA1",
    "vorbis": "A_VORBIS",
    "dvb_subtitle": "S_DVBSUB",
    "dvd_subtitle": "S_VOBSUB",
    "hdmv_pgs_subtitle": "S_HDMV/PGS",
}
TRACK_TYPES = {"audio": 2, "subtitle": 17}
BLOCK_HEADER = bytes([0x81, 0, 0, 0])  # track 1, at its cluster's time, with no lacing


class Id(IntEnum):
    EBML = 0x1A45DFA3
    DOC_TYPE = 0x4282
    DOC_TYPE_VERSION = 0x4287
    SEGMENT = 0x18538067
    INFO = 0x1549A966
    TIMESTAMP_SCALE = 0x2AD7B1
    DURATION = 0x4489
    MUXING_APP = 0x4D80
    WRITING_APP = 0x5741
    TRACKS = 0x1654AE6B
    TRACK_ENTRY = 0xAE
    TRACK_NUMBER = 0xD7
    TRACK_UID = 0x73C5
    TRACK_TYPE = 0x83
    LANGUAGE = 0x22B59C
    CODEC_ID = 0x86
    CODEC_PRIVATE = 0x63A2
    AUDIO = 0xE1
    SAMPLING_FREQUENCY = 0xB5
    CHANNELS = 0x9F
    BIT_DEPTH = 0x6264
    CLUSTER = 0x1F43B675
    TIMESTAMP = 0xE7
    BLOCK_GROUP = 0xA0
    BLOCK = 0xA1
    BLOCK_DURATION = 0x9B
    DISCARD_PADDING = 0x75A2


def matroska_file(track: Track, packets: list[TrackPacket], origin: int) -> bytes:
    """The packets, which are of one form. The file's times count from `origin`."""
    header = element(Id.EBML, element(Id.DOC_TYPE, b"matroska"), number(Id.DOC_TYPE_VERSION, 4))
    end = max(packet.time + packet.duration for packet in packets)
    info = element(
        Id.INFO,
        number(Id.TIMESTAMP_SCALE, 1000),  # nanoseconds, so that times are microseconds
        element(Id.DURATION, struct.pack(">d", end - origin)),  # TTA's last frame needs it
        element(Id.MUXING_APP, b"SVMC reference decoder"),
        element(Id.WRITING_APP, b"SVMC reference decoder"),
    )
    first_good = min(packets, key=lambda packet: packet.undecodable)
    tracks = element(Id.TRACKS, track_entry(track, first_good))
    clusters = [cluster(track, packet, origin) for packet in packets]
    return header + element(Id.SEGMENT, info, tracks, *clusters)


def track_entry(track: Track, first: TrackPacket) -> bytes:
    fields = [
        number(Id.TRACK_NUMBER, 1),
        number(Id.TRACK_UID, 1),
        number(Id.TRACK_TYPE, TRACK_TYPES[track.kind]),
        element(Id.LANGUAGE, track.tags.get("language", "und").encode()),
        element(Id.CODEC_ID, CODEC_IDS[track.codec].encode()),
    ]
    if private := codec_private(track.codec, first):
        fields.append(element(Id.CODEC_PRIVATE, private))
    if track.kind == "audio":
        fields.append(audio_fields(track.codec, first.form))
    return element(Id.TRACK_ENTRY, *fields)


def audio_fields(codec: str, form: Form) -> bytes:
    fields = [
        element(Id.SAMPLING_FREQUENCY, struct.pack(">d", form.rate)),
        number(Id.CHANNELS, form.channels),
    ]
    if codec == "tta":
        fields.append(number(Id.BIT_DEPTH, int.from_bytes(form.setup[8:10], "little")))
    return element(Id.AUDIO, *fields)


def codec_private(codec: str, first: TrackPacket) -> bytes:
    if codec == "alac":
        return first.form.setup[12:]  # without the header of its MP4 box
    if codec == "tta":
        return b""  # a reader makes the header from the other fields
    if is_adts(codec, first):
        return audio_specific_config(first.data)
    return first.form.setup


def cluster(track: Track, packet: TrackPacket, origin: int) -> bytes:
    """One for each packet, since a block's own time has only 16 bits."""
    data = without_adts(packet.data) if is_adts(track.codec, packet) else packet.data
    fields = [element(Id.BLOCK, BLOCK_HEADER, data)]
    if packet.duration:
        fields.append(number(Id.BLOCK_DURATION, packet.duration))
    trim = block_trim(packet)
    if trim and packet.form.rate:
        fields.append(number(Id.DISCARD_PADDING, round(trim * 10**9 / packet.form.rate)))
    time = number(Id.TIMESTAMP, packet.time - origin)
    return element(Id.CLUSTER, time, element(Id.BLOCK_GROUP, *fields))


def block_trim(packet: TrackPacket) -> int:
    """A block has one trim: at its start if negative, and otherwise at its end."""
    return -packet.trim_start or packet.trim_end


def is_adts(codec: str, packet: TrackPacket) -> bool:
    has_sync = int.from_bytes(packet.data[:2], "big") >> 4 == 0xFFF
    return codec == "aac" and has_sync and len(packet.data) >= 7


def audio_specific_config(adts: bytes) -> bytes:
    fields = int.from_bytes(adts[2:4], "big")
    object_type = (fields >> 14) + 1
    rate_index = fields >> 10 & 15
    channel_configuration = fields >> 6 & 7
    return (object_type << 11 | rate_index << 7 | channel_configuration << 3).to_bytes(2, "big")


def without_adts(adts: bytes) -> bytes:
    has_crc = not adts[1] & 1
    return adts[7 + 2 * has_crc :]


def number(name: Id, value: int) -> bytes:
    return element(name, value.to_bytes(8, "big", signed=True))


def element(name: Id, *parts: bytes) -> bytes:
    body = b"".join(parts)
    size = (1 << 56 | len(body)).to_bytes(8, "big")
    return name.to_bytes((name.bit_length() + 7) // 8, "big") + size + body
