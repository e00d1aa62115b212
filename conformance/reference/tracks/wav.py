"""Samples as a WAV file."""

import struct

import numpy as np

from ..basics.notation import require
from ..container.contents import Form
from .sound import Sound

INTEGER_TAG, FLOAT_TAG, EXTENSIBLE_TAG = 1, 3, 0xFFFE
GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
PLAIN_LAYOUTS = [(1, 0), (1, 4), (2, 0), (2, 3)]  # channels and masks that need not be stated


def wav_file(form: Form, sounds: list[Sound]) -> bytes:
    """The sounds, which are of one depth, one after another."""
    width = max((sounds[0].depth + 7) // 8, 2)  # samples of one byte would be unsigned
    tag = FLOAT_TAG if sounds[0].is_float else INTEGER_TAG
    data = b"".join(sample_bytes(sound, width) for sound in sounds)
    require(len(data) < (1 << 32) - 128, "a track is too long for a WAV file")
    description = chunk(b"fmt ", format_fields(form, tag, width))
    return chunk(b"RIFF", b"WAVE" + description + chunk(b"data", data))


def sample_bytes(sound: Sound, width: int) -> bytes:
    if sound.is_float:
        return sound.samples.tobytes()
    at_top = (sound.samples << (32 - sound.depth)).astype("<i4").reshape(-1, 1)
    return at_top.view(np.uint8)[:, 4 - width :].tobytes()


def format_fields(form: Form, tag: int, width: int) -> bytes:
    stride = width * form.channels
    fields = struct.pack("<HIIHH", form.channels, form.rate, form.rate * stride, stride, 8 * width)
    if (form.channels, form.mask) in PLAIN_LAYOUTS:
        return struct.pack("<H", tag) + fields
    mask = form.mask if form.mask < 1 << 32 else 0
    extension = struct.pack("<HHIH", 22, 8 * width, mask, tag) + GUID_TAIL
    return struct.pack("<H", EXTENSIBLE_TAG) + fields + extension


def chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)
