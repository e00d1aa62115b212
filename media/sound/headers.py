"""What the codecs' own headers say, where FFmpeg's decoders and muxers do not pass it on."""

from typing import Any, NamedTuple

from ...common.tracks.census import TrackCensus
from ...common.tracks.contents import Track
from .decoding import PCM

_FLAC_STREAM_INFO = 34  # bytes
_ALAC_CONFIG = 24  # bytes, at the end of the setup's first atom
_ALAC_ATOM = 12  # bytes before that
_WAVPACK_BLOCK_HEADER = 32  # bytes
_WAVPACK_FLAGS = slice(24, 28)
_OPUS_PRE_SKIP = slice(10, 12)  # in an OpusHead of RFC 7845


class Depth(NamedTuple):
    bits: int
    is_float: bool = False


def depth_of(codec: str, setup: bytes, packet: bytes) -> Depth | None:
    """Of a lossless codec's samples. None for other codecs, or if the bytes do not tell."""
    if codec == "flac" and len(setup) >= _FLAC_STREAM_INFO:
        stream_info = setup[8:] if setup.startswith(b"fLaC") else setup
        # Two block sizes and two frame sizes, the rate, and the channels come before it.
        (bits_less_one,) = _fields(stream_info[:14], "pad80, pad20, pad3, u5")
        return Depth(bits_less_one + 1)
    if codec == "alac" and len(setup) >= _ALAC_ATOM + _ALAC_CONFIG:
        (bits,) = _fields(setup[_ALAC_ATOM:], "pad32, pad8, u8")  # after frame length and version
        return Depth(bits)
    if codec == "wavpack" and len(packet) >= _WAVPACK_BLOCK_HEADER:
        flags = packet[_WAVPACK_FLAGS][::-1]  # they are little-endian
        is_dsd, is_float, bytes_less_one = _fields(flags, "bool, pad23, bool, pad5, u2")
        return Depth(32, is_float=True) if is_dsd or is_float else Depth(8 * (bytes_less_one + 1))
    if codec in ("truehd", "mlp"):
        return Depth(24)
    return None


def sample_kind(track: Track, seen: TrackCensus | None) -> str:
    """The kind of sample, as `SoundCoding.exact` names them, that loses nothing to be heard."""
    if track.codec in PCM:
        return track.codec[4:7]
    forms = seen.forms if seen else [track.form]
    packet = seen.first.data if seen else b""
    depths = [depth for form in forms if (depth := depth_of(track.codec, form.setup, packet))]
    if not depths:
        return "f64" if track.codec == "wavpack" else "s24"  # WavPack may have any kind
    deepest = max(depths)
    if deepest.is_float:
        return "f32"
    if deepest.bits > 24:
        return "s32"
    return "s16" if deepest.bits <= 16 and track.codec == "flac" else "s24"


def with_opus_pre_skip(setup: bytes, samples: int) -> bytes:
    if not setup.startswith(b"OpusHead") or len(setup) < _OPUS_PRE_SKIP.stop:
        return setup
    head = bytearray(setup)
    head[_OPUS_PRE_SKIP] = min(samples, 0xFFFF).to_bytes(2, "little")
    return bytes(head)


def _fields(data: bytes, layout: str) -> list[Any]:
    import bitstring  # it takes 20 ms, which most decodes need not spend

    return bitstring.Bits.from_bytes(data).unpack(layout)
