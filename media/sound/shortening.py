"""Takes the samples that a cut hides out of a packet of lossless sound."""

from contextlib import suppress
from dataclasses import replace

import av
import numpy as np
from av.codec.context import Flags
from av.error import FFmpegError

from ...common.tracks.contents import Track
from ...common.tracks.packets import TrackPacket
from . import layouts
from .blocks import FORMATS, SoundBlock, to_frame
from .decoding import SoundDecoder

_SHORTEST_FLAC_BLOCK = 16  # samples; only a last one may be shorter


def shortened(packet: TrackPacket, track: Track) -> TrackPacket | None:
    """One that holds just the samples that this one plays; None if no encoder can make it."""
    block = SoundDecoder(track).decode(packet)
    if block is None:
        return None
    with suppress(FFmpegError, ValueError):
        data, setup = _encoded(block, track.codec)
        start, end = packet.played
        short = TrackPacket(
            track=packet.track, time=start, duration=end - start, data=data, form=packet.form
        )
        # The track's own setup nearly always serves, and players cannot follow a change.
        for candidate in (short, replace(short, form=replace(packet.form, setup=setup))):
            again = SoundDecoder(track).decode(candidate)
            if again and np.array_equal(again.samples, block.samples, equal_nan=True):
                return candidate
    return None


def _encoded(block: SoundBlock, codec: str) -> tuple[bytes, bytes]:
    """The first packet, and the encoder's setup."""
    context = av.CodecContext.create(codec, "w")
    assert isinstance(context, av.AudioCodecContext)
    wanted = FORMATS[block.samples.dtype.name]
    formats = (each for each in context.codec.audio_formats or () if each.packed.name == wanted)
    context.format = next(formats, wanted)
    context.sample_rate = block.form.rate
    context.layout = layouts.av_layout(block.form)
    context.flags |= Flags.global_header.value | Flags.bitexact.value
    if codec == "flac":
        context.options = {"frame_size": str(max(len(block.samples), _SHORTEST_FLAC_BLOCK))}
    context.open()
    setup = bytes(context.extradata or b"")
    first, *_ = context.encode(to_frame(block.samples, block.form, 0)) + context.encode(None)
    return bytes(first), setup
