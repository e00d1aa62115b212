"""Finished chunks, in a folder beside the output, and the stream that they join into."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from math import inf, log10
from pathlib import Path
from typing import BinaryIO

from ...common.errors import StreamError, SvmcError
from ...common.stream import container
from ...common.stream.container import Damage, PacketType
from ...common.syntax.headers import SequenceHeader
from ...common.times import micros
from ...common.tracks.events import Event
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import Provenance
from ...common.video import CodedFrame, Frame
from ...common.writer import StreamWriter
from ...decoder.stream_file import StreamFile
from ...encoder.stream import Summary
from ...media.files import naming_failures, output_file
from ...media.source import Labels
from .tasks import Result, Task

# A chunk, its figures, or what a killed command left of either.
_OURS = re.compile(r"\d{8,}-[0-9a-f]{32}\.(svmc|json)|\.\d{8,}-[0-9a-f]+\.[0-9a-f]{8}\.part")


def _add_until(writer: StreamWriter, events: Iterable[Event], time: float) -> None:
    for event in events:
        assert not isinstance(event, Frame)
        writer.add(event)
        if isinstance(event, TrackPacket) and event.time > time:
            return


class ChunkStore:
    """A chunk's file is named after its task, so one made for another job is never found."""

    def __init__(self, output: str) -> None:
        self.folder = Path(f"{output}.chunks")
        with naming_failures(str(self.folder)):
            self.folder.mkdir(exist_ok=True)

    def has(self, task: Task) -> bool:
        """A chunk that is cut or damaged counts as missing."""
        try:
            self._load(task)
            self._figures(task)
        except (OSError, ValueError, KeyError, TypeError, SvmcError):
            return False
        return True

    def size(self, task: Task) -> int:
        return self._path(task, "svmc").stat().st_size

    def put(self, task: Task, result: Result) -> None:
        figures = json.dumps({"plane_psnr": result.plane_psnr, "warnings": result.warnings})
        for suffix, data in (("json", figures.encode()), ("svmc", result.stream)):
            with output_file(self._path(task, suffix), overwrite=True) as file:
                file.write(data)

    def join(
        self,
        tasks: Sequence[Task],
        file: BinaryIO,
        labels: Labels,
        others: Iterable[Event],
        provenance: Provenance,
        protect: float,
    ) -> Summary:
        """Frames name their references by distance, so renumbering is all that joining takes.

        `others` are the recording's events without its frames.
        """
        sequence, _ = self._load(tasks[0])
        format = sequence.format
        writer = StreamWriter(file, sequence, labels.contents, labels.attachments, protect)
        others = iter(others)
        earliest, latest = inf, -inf
        noise = [0.0] * len(format.plane_shapes)
        warnings = {}
        for task in tasks:
            header, frames = self._load(task)
            if header != sequence:
                raise SvmcError(f"the chunk at frame {task.chunk.start} has another header")
            _add_until(writer, others, micros(max(f.timestamp for f in frames) * format.tick))
            for frame in frames:
                writer.write(replace(frame, number=frame.number + task.chunk.start))
                earliest, latest = min(earliest, frame.timestamp), max(latest, frame.timestamp)
            plane_psnr, lines = self._figures(task)
            for plane, psnr in enumerate(plane_psnr):
                noise[plane] += task.chunk.count * 10 ** (-psnr / 10)
            for line in lines:
                warnings.setdefault(line, f"in the chunk at frame {task.chunk.start}: {line}")
        _add_until(writer, others, inf)
        writer.finish(provenance)
        return Summary(
            format=format,
            frames=writer.frames,
            size=writer.size,
            duration=float((latest - earliest) * format.tick + 1 / format.frame_rate),
            plane_psnr=tuple(10 * log10(writer.frames / sum_) if sum_ else inf for sum_ in noise),
            warnings=tuple(warnings.values()),
            exact=not any(noise),
        )

    def clear(self) -> None:
        with suppress(OSError):
            for path in self.folder.iterdir():
                if _OURS.fullmatch(path.name):
                    path.unlink()
        self.remove_if_empty()

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            self.folder.rmdir()

    def _path(self, task: Task, suffix: str) -> Path:
        return self.folder / f"{task.name}.{suffix}"

    def _figures(self, task: Task) -> tuple[list[float], list[str]]:
        figures = json.loads(self._path(task, "json").read_bytes())
        return figures["plane_psnr"], figures["warnings"]

    def _load(self, task: Task) -> tuple[SequenceHeader, list[CodedFrame]]:
        path = self._path(task, "svmc")
        with closing(StreamFile(path)) as source:
            items = list(source.packets())
        packets = [item for item in items if not isinstance(item, Damage)]
        notes = dict(container.unpack_notes(p) for p in packets if p.type == PacketType.NOTES)
        frames = [container.unpack_frame(item) for item in packets if container.is_frame(item)]
        frames = [replace(frame, notes=notes.get(frame.number, b"")) for frame in frames]
        whole = len(packets) == len(items) and len(frames) == task.chunk.count
        if not whole or packets[0].type != PacketType.SEQUENCE:
            raise StreamError(f"{path} is damaged; run the same command again to replace it")
        return SequenceHeader.parse(*container.unpack_sequence(packets[0])), frames
