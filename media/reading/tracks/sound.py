"""A source's sound, from its packets to ours."""

from collections.abc import Iterator
from dataclasses import replace

import av
from av.error import FFmpegError

from ....common.tracks.contents import AUDIO, MAX_NEW_SETUP, Form, Track
from ....common.tracks.packets import MAX_TRACK_PACKET, TrackPacket
from ...base import ReadOptions
from ...inputs.ledger import Ledger
from ...inputs.supply import TrackAsRead
from ...libav.packets import padded_packet
from ...libav.side_data import side_data
from ...sound.blocks import from_frames, span
from ...sound.decoding import LOSSLESS, LOSSY, open_decoder, untrimmed
from ...sound.encoding import SoundCoding, SoundEncoder, coding_for
from ...sound.layouts import STEREO, form_of
from ..containers.catalogue import InputStream
from ..damage import DamageTracker
from .packets import RawPacket
from .sound_clock import DecodedPacket, SoundClock

_TAIL = 16  # packets; a capture's end breaks one transport packet, which may hold this many
_MAY_BE_WIDE = ("als", "ape")  # lossless, not copied, and with up to 32 bits


def sample_kind(context: av.AudioCodecContext) -> str:
    """As `SoundCoding.exact` names them."""
    name = context.format.packed.name if context.format else "s32"
    if name == "s32":  # FFmpeg decodes 20 and 24 bits to this too
        is_wide = context.name.startswith(("pcm_s32", "pcm_u32"))
        return "s32" if is_wide or context.name in _MAY_BE_WIDE else "s24"
    return {"u8": "s16", "s16": "s16", "flt": "f32"}.get(name, "f64")


def _stated_form(context: av.AudioCodecContext) -> Form:
    form = form_of(context.layout, context.sample_rate)[0]
    if not form.is_sound:  # it starts too late to tell
        form = Form(48000, 2, STEREO)
    return replace(form, setup=bytes(context.extradata or b""))


def _coding_of(stream: InputStream, options: ReadOptions) -> SoundCoding | None:
    """None: the packets are copied. A track has one codec, so several are stored decoded."""
    contexts = list(stream.decoders.values())
    channels = max(_stated_form(context).channels for context in contexts)
    if len(contexts) == 1:
        return coding_for(options.sound, stream.codec, sample_kind(contexts[0]), channels)
    keeps_floats = options.exact or options.sound.mode == "copy"
    return coding_for(options.sound, "several", "f32" if keeps_floats else "s24", channels)


class SoundImporter(TrackAsRead):
    """Every packet is decoded, even to be copied: only that tells its length, rate and layout."""

    def __init__(
        self,
        stream: InputStream,
        name: str,
        options: ReadOptions,
        ledger: Ledger,
        open_ended: bool,
    ) -> None:
        """Raises ValueError or FFmpegError for a track that cannot be used."""
        if stream.codec not in stream.decoders:
            raise ValueError(stream.codec)
        self._contexts = dict(stream.decoders)  # a pipe's may grow, but too late for us
        self._begin_codec(stream.codec)
        form = self._form
        coding = _coding_of(stream, options)
        track = Track(
            id=stream.index,
            kind=AUDIO,
            codec=coding.codec if coding else stream.codec,
            form=coding.open(coding.form_for(form))[1] if coding else form,
            tags=stream.tags,
            flags=stream.flags,
        )
        if len(track.form.setup) > MAX_NEW_SETUP:
            raise ValueError(stream.codec)
        super().__init__(track)
        self._encoder = coding and SoundEncoder(stream.index, coding)
        self._ledger = ledger
        self._open_ended = open_ended
        self._damage = DamageTracker(
            f"{track} has a damaged packet", ledger, _TAIL if open_ended else 0
        )
        self._clock = SoundClock()
        self._skip = 0
        self._began = False

        is_pcm = all(codec.startswith(("pcm_", "s302m")) for codec in self._contexts)
        if coding and options.sound.mode in ("auto", "copy") and not is_pcm:
            codecs = " and ".join(self._contexts)
            options.warn(f"{name}: {codecs} cannot be copied, so {track} holds it decoded")
        layout = self._contexts[stream.codec].layout
        if not form.mask and any(channel.name != "NONE" for channel in layout.channels):
            ledger.left_out(f"the name of the layout of {track}, {layout.name}")

    def push(self, raw: RawPacket) -> Iterator[TrackPacket]:
        if raw.codec not in self._contexts:
            self._ledger.left_out(f"the part of {self.track} that is in {raw.codec}")
            return
        if raw.codec != self._codec:
            self._begin_codec(raw.codec)
        yield from self._store(self._decode(raw))

    def finish(self) -> Iterator[TrackPacket]:
        if self._encoder and (frames := self._frames_of(None)):  # some decoders hold sound back
            block = from_frames(frames)
            raw = RawPacket(self.track.id, self._codec)
            yield from self._store(DecodedPacket(raw, None, block.end, block.form, block))
        yield from self._store(None)
        self._damage.finish()
        if self._encoder:
            yield from self._encoder.finish()
            self.exact = self._encoder.exact
            self.known_by_samples = self.exact or not LOSSY & self._contexts.keys()

    def _begin_codec(self, codec: str) -> None:
        self._codec = codec
        self._form = _stated_form(self._contexts[codec])
        if codec in LOSSLESS | LOSSY:
            self._decoder = open_decoder(codec, self._form)
        else:  # it may need more than a form, and the container has told it
            self._decoder = self._contexts[codec]
            if not self._decoder.is_open:
                untrimmed(self._decoder)

    def _frames_of(self, raw: RawPacket | None) -> list[av.AudioFrame] | None:
        try:
            return self._decoder.decode(raw and padded_packet(raw.data))
        except (FFmpegError, ValueError):
            return None

    def _follow_changes(self, raw: RawPacket) -> None:
        form = self._form
        if 0 < len(raw.new_setup) <= MAX_NEW_SETUP and self._codec in LOSSY:
            form = replace(form, setup=raw.new_setup)
        if raw.new_rate:  # PCM's decoder is not told, as when a tape's rate changes
            form = replace(form, rate=raw.new_rate)
        if form != self._form:
            self._form = form
            self._decoder = open_decoder(self._codec, form)

    def _decode(self, raw: RawPacket) -> DecodedPacket:
        self._follow_changes(raw)
        frames = self._frames_of(raw) if len(raw.data) <= MAX_TRACK_PACKET else None
        block = from_frames(frames) if frames else None
        if block and not block.form.is_sound:
            frames = block = None
        if block:
            self._form = replace(block.form, setup=self._form.setup)
        # A capture may start inside a packet, and FFmpeg calls one corrupt at any join.
        is_ragged_start = self._open_ended and not self._began and self._damage.packets < _TAIL
        is_corrupt = raw.corrupt and not self._open_ended
        is_concealed = any(frame.is_corrupt for frame in frames or ())
        if (frames is None or is_corrupt or is_concealed) and not is_ragged_start:
            self._damage.add(raw.time)
        self._damage.count_packet()

        count = len(block.samples) if block else 0
        return DecodedPacket(
            raw=raw,
            time=None if raw.time is None else raw.time - self._ledger.origin,
            duration=raw.duration if frames is None else span(count, self._form.rate),
            form=self._form,
            block=block,
            trims=self._trims(raw, frames or [], count),
            broken=frames is None,
        )

    def _trims(self, raw: RawPacket, frames: list[av.AudioFrame], count: int) -> tuple[int, int]:
        self._skip = raw.skip or self._skip
        if frames and not self._began:
            self._began = True
            # Where a container names no delay, the decoder may know its own.
            own = side_data(frames[0]).get("SKIP_SAMPLES", [b""])[0]
            self._skip = self._skip or int.from_bytes(own[:4], "little")
        start = min(self._skip, count)
        self._skip -= start
        return count if raw.hidden else start, min(raw.trim_end, count)

    def _store(self, latest: DecodedPacket | None) -> Iterator[TrackPacket]:
        for decoded, time, end in self._clock.push(latest):
            data = decoded.raw.data
            block = decoded.block and replace(decoded.block, time=time).trimmed(*decoded.trims)
            is_storable = 0 < len(data) <= MAX_TRACK_PACKET
            if is_storable:
                self.packets.add_packet(data)
            if block:
                self.samples.add_samples(block.samples)
            if self._encoder and block and len(block.samples):
                yield from self._encoder.push(block)
            elif not self._encoder and is_storable:
                yield TrackPacket(
                    track=self.track.id,
                    time=time,
                    duration=end - time,
                    data=data,
                    form=decoded.form,
                    trim_start=decoded.trims[0],
                    trim_end=decoded.trims[1],
                    broken=decoded.broken,
                )
