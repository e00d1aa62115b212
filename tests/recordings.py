"""Whole recordings made with PyAV, and what PyAV alone finds in a file."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby

import av
import numpy as np
from svmc.cli.main import run
from svmc.media.libav.versions import open_input

QUICK = ["--preset", "fast", "--field-order", "progressive"]


def tones(seconds, rate=48000, channels=1, start=0.0):
    """Silence until `start`, then a pitch of its own in each channel. The fourth suits an LFE."""
    time = np.arange(round(seconds * rate))[:, None] / rate
    return (0.3 * np.sin(2 * np.pi * time * pitches(channels)) * (time >= start)).astype(np.float32)


def pitches(channels):
    return [1000, 1300, 1600, 80, 1900, 2200, 2500, 2800, 3100, 3400][:channels]


def pitch_of(samples, rate):
    """Of each channel, to the nearest 20 Hz; 0 for a silent one."""
    spectrum = abs(np.fft.rfft(samples.astype(float), axis=0))
    found = np.rint(spectrum.argmax(axis=0) * rate / len(samples) / 20) * 20
    loudness = abs(samples.astype(float)).mean(axis=0)
    return (found * (loudness > 0.05 * loudness.max())).astype(int).tolist()


@dataclass
class Audio:
    codec: str
    samples: np.ndarray
    rate: int = 48000
    layout: str = "mono"
    start: float = 0.0
    gap: tuple = (0, 0)  # seconds at which the timestamps jump, and by how much
    tags: dict = field(default_factory=dict)
    default: bool = False

    def add(self, container):
        stream = container.add_stream(self.codec, self.rate, {"strict": "-2"})
        stream.codec_context.layout = self.layout
        stream.metadata.update(self.tags)
        stream.disposition = int(self.default)
        return stream

    def packets(self, stream, shift):
        packets, first = [], round((self.start + shift) * self.rate)
        for at in range(0, len(self.samples), 960):
            part = self.samples[at : at + 960]
            frame = av.AudioFrame.from_ndarray(part.reshape(1, -1), "flt", self.layout)
            frame.rate, frame.time_base, frame.pts = self.rate, Fraction(1, self.rate), first + at
            packets += stream.encode(frame)
        packets += stream.encode(None)
        for packet in filter(lambda p: p.size, packets):
            if packet.pts >= first + self.gap[0] * self.rate:
                packet.pts = packet.dts = packet.pts + round(self.gap[1] * self.rate)
            yield packet


def make_recording(
    path,
    seconds=2,
    sounds=(),
    *,
    codec="mpeg2video",
    size=(64, 48),
    rate=25,
    flash=1.0,
    shift=0,
    times=None,
    cues=(),
    prepare=lambda container: None,
    pix_fmt="yuv420p",
    options=None,
    **muxing,
):
    """Dark frames that turn white at `flash`. `times` count frames, and are set after coding."""
    times = list(times or range(round(seconds * rate)))
    with av.open(str(path), "w", container_options=muxing) as container:
        video = container.add_stream(codec, rate, options or {})
        context = video.codec_context
        (context.width, context.height), context.pix_fmt = size, pix_fmt
        streams = [sound.add(container) for sound in sounds]
        words = container.add_mux_stream("subrip", time_base=Fraction(1, 1000)) if cues else None
        prepare(container)
        packets = []
        for number, time in enumerate(times):
            rgb = np.full((size[1], size[0], 3), 235 if time / rate >= flash else 30, np.uint8)
            rgb[:8, number % size[0]] = 128
            frame = av.VideoFrame.from_ndarray(rgb, "rgb24")
            frame.pts, frame.time_base = number, 1 / Fraction(rate)
            packets += video.encode(frame)
        packets += video.encode(None)
        for packet in packets:
            moved = times[packet.pts] - packet.pts + round(shift * rate)
            packet.pts, packet.dts, packet.duration = packet.pts + moved, packet.dts + moved, 1
        for sound, stream in zip(sounds, streams, strict=True):
            packets += sound.packets(stream, shift)
        for start, end, text in cues:
            packets.append(cue := av.Packet(text.encode()))
            cue.stream, cue.time_base = words, Fraction(1, 1000)
            cue.pts, cue.dts, cue.duration = start, start, end - start
        if "max_interleave_delta" not in muxing:
            packets.sort(key=lambda packet: packet.dts * packet.time_base)
        container.mux(packets)
    return path


def joined(path, *parts):
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


def svmc(*arguments):
    return run(list(map(str, arguments)))


def archived(source, *flags):
    output = source.with_name(f"{source.name}.svmc")
    assert svmc("encode", source, "-o", output, "-y", *QUICK, *flags) == 0
    return output


def restored(stream, suffix, *flags):
    output = stream.with_name(f"{stream.name}.{suffix}")
    assert svmc("decode", stream, "-o", output, "-y", *flags) == 0
    return output


def frames_of(path, kind="video", index=0):
    with open_input(str(path)) as container:
        return list(container.decode(**{kind: index}))


def samples_of(frame):
    array = frame.to_ndarray()
    array = array.T if frame.format.is_planar else array.reshape(frame.samples, -1)
    if array.dtype == np.uint8:
        return array / 128 - 1
    return array / (1 << 8 * array.itemsize - 1) if array.dtype.kind == "i" else array


def sound_of(path, index=0):
    """Each stretch of one form, as its layout's name, its rate and its samples."""
    stretches = groupby(frames_of(path, "audio", index), lambda f: (f.layout.name, f.rate))
    return [(*form, np.concatenate(list(map(samples_of, frames)))) for form, frames in stretches]


def onsets(path):
    """When the picture turns white, and when the sound turns loud: each a list of seconds."""
    light = [(f.time, f.to_ndarray(format="gray").mean() > 128) for f in frames_of(path)]
    loud = [
        (frame.time + at / frame.rate, abs(samples[at : at + 48]).max() > 0.15)
        for frame in frames_of(path, "audio")
        for samples in [samples_of(frame)]
        for at in range(0, frame.samples - 47, 48)
    ]
    return [
        [next(run)[0] for is_on, run in groupby(marks, lambda mark: mark[1]) if is_on]
        for marks in (light, loud)
    ]


def lags(path):
    """Of the sound behind the picture, in milliseconds, at each onset."""
    return [1000 * (sound - light) for light, sound in zip(*onsets(path), strict=True)]


def duration_of(path):
    with open_input(str(path)) as container:
        return container.duration / 1e6


def packets_of(path, kind="audio"):
    with open_input(str(path)) as container:
        return [
            (round(1000 * p.pts * p.time_base), bytes(p))
            for p in container.demux(**{kind: 0})
            if p.size
        ]
