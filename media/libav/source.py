"""Video in any container that FFmpeg reads, and numbered images."""

import io
import os
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain

import av
import av.container
from av.error import FFmpegError
from av.stream import Disposition

from ...common.errors import InputError, SettingsError
from ...common.video import Frame
from ..base import ReadOptions, Source
from ..numbered import NumberedName
from .filters import FilterChain
from .pixels import Importer
from .properties import Clock, describe
from .versions import open_input

_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw any text file as video
Decoded = Generator[tuple[av.VideoStream, av.VideoFrame]]


class LibavSource(Source):
    def __init__(self, name: str, file: str | io.RawIOBase, options: ReadOptions) -> None:
        super().__init__(name, options, rewindable=isinstance(file, str))
        self._file = file
        # The first frame describes the clip better than the container does.
        self._opened: Decoded | None = self._decode()
        self.resources.callback(self._opened.close)
        self._first = next(self._opened)
        stream, first = self._first
        try:
            described = options.override(describe(stream, first, name, options.warn))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        self._import = Importer(name, first, described, options)
        self.format = self._import.format
        self._shape = (first.width, first.height, first.format.name)
        self._range = first.color_range
        self._rescalers: dict[tuple[int, int, str], FilterChain] = {}
        self.expected_frames = _expected_frames(stream)

    def _read(self, start: int) -> Iterator[Frame]:
        decoded, self._opened = self._opened, None
        taken = [self._first] if decoded else []
        with closing(decoded or self._decode()) as decoded:
            clock = None
            for number, (stream, frame) in enumerate(chain(taken, decoded)):
                clock = clock or Clock(stream, self.format, steady=self._is_steady())
                timestamp = clock.stamp(frame)
                if number >= start:
                    yield self._convert(frame, number, timestamp)

    def _is_steady(self) -> bool:
        """Whether to disregard the source's timestamps."""
        return self.options.frame_rate is not None

    def _convert(self, frame: av.VideoFrame, number: int, timestamp: int) -> Frame:
        try:
            return self._import(self._like_first(frame, number), timestamp)
        except FFmpegError as error:
            cause = f"frame {number} cannot be converted from {frame.format.name}"
            raise InputError(f"{self.name}: {cause} ({error.strerror})") from None

    def _like_first(self, frame: av.VideoFrame, number: int) -> av.VideoFrame:
        shape = (frame.width, frame.height, frame.format.name)
        if shape == self._shape or (shape[:2] == self._shape[:2] and self._import.takes(frame)):
            return frame
        if shape not in self._rescalers:
            old, new = ("{}x{} {}".format(*parts) for parts in (self._shape, shape))
            what = "pixel format" if shape[:2] == self._shape[:2] else "size"
            self.options.allow_loss(
                self.name,
                f"the {what} changes from {old} to {new} at frame {number}, "
                "and such frames are scaled to match the first",
            )
            width, height, pixels = self._shape
            scale = f"scale={width}:{height}:flags=bicubic+bitexact+accurate_rnd"
            scale += f":interl={int(self.format.interlaced)}:out_range={int(self._range)}"
            self._rescalers[shape] = FilterChain(frame, [scale, f"format={pixels}"])
        return self._rescalers[shape](frame)

    def _decode(self) -> Decoded:
        """Every frame that can be decoded; at least one."""
        with self._open(self._file, self.name) as container:
            stream = _video_stream(container, self.name)
            if container.streams.audio:
                self.options.warn(f"{self.name} has audio, which SVMC does not code yet")
            for frame in self._salvage(container, stream, self.name):
                yield stream, frame

    def _open(self, file: str | io.RawIOBase, name: str) -> av.container.InputContainer:
        # A playlist may name other files, but reading one never reaches the network.
        options, format = {"protocol_whitelist": "file", "pattern_type": "none"}, None
        if self.options.size and self.options.pixel_format:
            try:
                av.VideoFormat(self.options.pixel_format)
            except ValueError:
                raise SettingsError(f"unknown pixel format {self.options.pixel_format}") from None
            format = "rawvideo"
            options["video_size"] = "{}x{}".format(*self.options.size)
            options["pixel_format"] = self.options.pixel_format
        target = f"file:{os.path.abspath(file)}" if isinstance(file, str) else file
        try:
            return open_input(target, format, options)
        except (FFmpegError, UnicodeError):
            raise InputError(f"{name} is not a video file, or is too damaged to open") from None

    def _salvage(
        self, container: av.container.InputContainer, stream: av.VideoStream, name: str
    ) -> Iterator[av.VideoFrame]:
        # With more threads, what FFmpeg makes of a damaged picture differs from run to run.
        stream.codec_context.thread_count = 1
        frames, damaged, starts_with_key = 0, False, None
        for packet in self._packets(container, stream):
            if starts_with_key is None and packet is not None:
                starts_with_key = packet.is_keyframe
            try:
                decoded = stream.decode(packet)
            except FFmpegError:
                decoded, damaged = [], damaged or frames > 0 or bool(starts_with_key)
            damaged |= packet is not None and packet.is_corrupt
            for frame in decoded:
                if not frames and not starts_with_key:
                    self.options.warn(
                        f"{name} starts in mid-group; it is read from the first picture "
                        "that can be decoded"
                    )
                damaged |= frame.is_corrupt
                if damaged:
                    self._report_damage(name)
                frames += 1
                yield frame
        if not frames:
            raise InputError(f"{name} has no picture that can be decoded")
        if damaged:
            self._report_damage(name)

    def _report_damage(self, name: str) -> None:
        self.options.warn(f"{name} has damaged packets; whatever can be decoded is used")

    def _packets(
        self, container: av.container.InputContainer, stream: av.VideoStream
    ) -> Iterator[av.Packet | None]:
        """The stream's packets, and then None to drain the decoder."""
        try:
            yield from (packet for packet in container.demux(stream) if packet.size)
        except FFmpegError as error:
            self.options.warn(f"{self.name} cannot be read to its end ({error.strerror})")
        yield None


class ImageSource(LibavSource):
    """The files that match a name like `%04d.png`, in order, from whichever number is first."""

    def __init__(self, name: str, pattern: NumberedName, options: ReadOptions) -> None:
        numbers = pattern.existing_numbers()
        if not numbers:
            raise InputError(f"no file matches {name}")
        if missing := numbers[-1] - numbers[0] + 1 - len(numbers):
            options.warn(f"{name} lacks {missing} of the numbers {numbers[0]} to {numbers[-1]}")
        self._paths = [pattern.path(number) for number in numbers]
        super().__init__(name, name, options)
        self.files, self.expected_frames = list(self._paths), len(numbers)

    def count_frames(self) -> int:
        return len(self._paths)

    def _is_steady(self) -> bool:
        return True

    def _decode(self) -> Decoded:
        for path in self._paths:
            with self._open(path, path) as container:
                stream = _video_stream(container, path)
                yield stream, next(self._salvage(container, stream, path))


def _video_stream(container: av.container.InputContainer, name: str) -> av.VideoStream:
    """The largest moving picture; cover art does not count."""
    streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    readable = [stream for stream in streams if stream.codec_context is not None]
    if streams and not readable:
        raise InputError(f"{name} has video in a codec that PyAV cannot decode")
    if not streams:
        raise InputError(f"{name} has no video stream")
    stream = max(
        readable, key=lambda stream: stream.codec_context.width * stream.codec_context.height
    )
    if stream.codec_context.name in _TEXT_CODECS:
        raise InputError(f"{name} is not a video file")
    return stream


def _expected_frames(stream: av.VideoStream) -> int | None:
    duration = getattr(stream.container, "duration", None)
    if stream.frames or not duration or not stream.guessed_rate:
        return stream.frames or None
    return max(1, round(duration * float(stream.guessed_rate) / av.time_base))
