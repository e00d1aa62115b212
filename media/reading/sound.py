"""A source's sound, from its packets to a track's pieces."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import av
from av.error import FFmpegError

from ...common.times import clock
from ...common.tracks.contents import AUDIO, Form, Track
from ...common.tracks.packets import MAX_TRACK_PACKET, TrackPacket
from ..base import SoundOptions, Warn
from ..libav.packets import padded_packet
from ..sound.blocks import SoundBlock, from_frames, span
from ..sound.decoding import LOSSLESS, LOSSY, open_decoder, untrimmed
from ..sound.encoding import SoundEncoder, coding_for
from ..sound.layouts import STEREO, form_of
from .demuxer import Raw
from .notes import side_data
from .tags import flags_of, tags_of

JITTER = 7000  # microseconds that sound may stray from its timestamps before it is moved
JITTER_SPAN = 300_000  # and for how long it must stay there
MAX_REPORTS = 10  # of damage in one track


@dataclass
class Heard:
    """A packet and what it decodes to."""

    raw: Raw
    time: int | None
    duration: int
    form: Form
    block: SoundBlock | None
    trims: tuple[int, int]
    broken: bool


def sample_kind(context: av.AudioCodecContext) -> str:
    """As `SoundCoding.exact` names them."""
    name = context.format.packed.name if context.format else "s32"
    if name == "s32":  # FFmpeg decodes 20 and 24 bits to this too
        return "s32" if context.name.startswith(("pcm_s32", "pcm_u32")) else "s24"
    return {"u8": "s16", "s16": "s16", "flt": "f32"}.get(name, "f64")


class SoundImporter:
    """Every packet is decoded, even to be copied: only that tells its length, rate and layout."""

    def __init__(
        self, stream: av.AudioStream, options: SoundOptions, origin: int, name: str, warn: Warn
    ) -> None:
        context = stream.codec_context
        self._codec, self._origin, self._name, self._warn = (
            context.codec.canonical_name,
            origin,
            name,
            warn,
        )
        form = form_of(context.layout, context.sample_rate)[0]
        form = form if form.is_sound else Form(48000, 2, STEREO)  # it starts too late to tell
        self._form = form = replace(form, setup=bytes(context.extradata or b""))
        known = self._codec in LOSSLESS | LOSSY
        self._decoder = open_decoder(self._codec, form) if known else untrimmed(context)
        coding = coding_for(options, self._codec, sample_kind(context), form.channels)
        self._encoder = coding and SoundEncoder(stream.index, coding)
        self.track = Track(
            id=stream.index,
            kind=AUDIO,
            codec=coding.codec if coding else self._codec,
            form=coding.open(coding.form_for(form))[1] if coding else form,
            tags=tags_of(stream.metadata),
            flags=flags_of(stream),
        )
        if (
            coding
            and options.mode in ("auto", "copy")
            and not self._codec.startswith(("pcm_", "s302m"))
        ):
            warn(f"{name}: {self._codec} cannot be copied, so {self.track} holds it decoded")
        if not form.mask and any(channel.name != "NONE" for channel in context.layout.channels):
            warn(f"{name}: {self.track} keeps its channels, but not the name {context.layout.name}")
        self._skip, self._began = 0, False
        self._damaged = 0
        self._undecided: deque[Heard] = deque()
        self._run: tuple[int, int, int] | None = None  # its start, rate and samples so far

    @property
    def exact(self) -> bool:
        return self._encoder is None or self._encoder.exact

    def push(self, raw: Raw) -> Iterator[TrackPacket]:
        self._undecided.append(self._hear(raw))
        return self._decided(final=False)

    def finish(self) -> Iterator[TrackPacket]:
        if self._encoder and (frames := self._decode(None)):  # some decoders hold sound back
            block = from_frames(frames)
            raw = Raw(b"", None, 0, 0, 0, False, False, 0, b"", False)
            self._undecided.append(Heard(raw, None, block.end, block.form, block, (0, 0), False))
        yield from self._decided(final=True)
        yield from self._encoder.finish() if self._encoder else ()
        if self._damaged > MAX_REPORTS:
            self._warn(f"{self._name}: {self.track} has {self._damaged} damaged packets in all")

    def _decode(self, raw: Raw | None) -> list[av.AudioFrame] | None:
        try:
            return self._decoder.decode(raw and padded_packet(raw.data))
        except (FFmpegError, ValueError):
            return None

    def _hear(self, raw: Raw) -> Heard:
        if raw.new_setup not in (b"", self._form.setup) and self._codec in LOSSY:
            self._form = replace(self._form, setup=raw.new_setup)
            self._decoder = open_decoder(self._codec, self._form)
        if raw.new_rate:  # PCM's decoder is not told, as when a tape's rate changes
            self._form = replace(self._form, rate=raw.new_rate)
            self._decoder = open_decoder(self._codec, self._form)
        frames = self._decode(raw) if len(raw.data) <= MAX_TRACK_PACKET else None
        block = from_frames(frames) if frames else None
        if block and not block.form.is_sound:
            frames = block = None
        if block:
            self._form = replace(block.form, setup=self._form.setup)
        count = len(block.samples) if block else 0
        # Where a container names no delay, the decoder may know its own.
        own = side_data(frames[0]).get("SKIP_SAMPLES", b"") if frames and not self._began else b""
        self._began |= bool(frames)
        self._skip = raw.skip or self._skip or int.from_bytes(own[:4], "little")
        start, self._skip = min(self._skip, count), max(self._skip - count, 0)
        trims = count if raw.hidden else start, min(raw.trim_end, count)
        time = None if raw.time is None else raw.time - self._origin
        duration = raw.duration if frames is None else span(count, self._form.rate)
        return Heard(raw, time, duration, self._form, block, trims, frames is None)

    def _decided(self, final: bool) -> Iterator[TrackPacket]:
        while self._undecided:
            heard, start, rate, count = self._undecided[0], *(self._run or (0, 1, 0))
            due = start + span(count, rate)
            step = self._step(due, final) if self._run else heard.time or 0
            if step is None:
                return
            if step or heard.form.rate != rate:
                start, rate, count = due + step, heard.form.rate, 0
            # Times come from counting samples, so that rounding cannot pile up.
            count += round(heard.duration * rate / 1e6)
            self._run = start, rate, count
            yield from self._store(self._undecided.popleft(), due + step, start + span(count, rate))

    def _step(self, due: int, final: bool) -> int | None:
        """How far the next packet really lies from the end of the last. None: too soon to say."""
        strays, time = [], due
        for heard in self._undecided:
            strays += [] if heard.time is None else [heard.time - time]
            if not strays or not (min(strays) > JITTER or max(strays) < -JITTER):
                return 0
            time += heard.duration
        return min(strays, key=abs) if final or time - due > JITTER_SPAN else None

    def _store(self, heard: Heard, time: int, end: int) -> Iterator[TrackPacket]:
        if heard.broken or heard.raw.damaged:
            self._damaged += 1
            if self._damaged <= MAX_REPORTS:
                self._warn(f"{self._name}: {self.track} has a damaged packet at {clock(time)}")
        if self._encoder is None and len(heard.raw.data) <= MAX_TRACK_PACKET:
            yield TrackPacket(
                track=self.track.id,
                time=time,
                duration=end - time,
                data=heard.raw.data,
                form=heard.form,
                trim_start=heard.trims[0],
                trim_end=heard.trims[1],
                broken=heard.broken,
            )
        elif self._encoder and heard.block:
            block = replace(heard.block, time=time).trimmed(*heard.trims)
            yield from self._encoder.push(block) if len(block.samples) else ()
