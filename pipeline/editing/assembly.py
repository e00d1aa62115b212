"""Writes an edited stream, which takes its name only when it is whole and on the disk."""

import os
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...common.errors import OutputError, SettingsError
from ...common.syntax.headers import SequenceHeader
from ...common.times import SECOND
from ...common.tracks.contents import MAX_CONTENTS, Attachment, Contents
from ...common.tracks.events import PicturesEnd
from ...common.tracks.provenance import MAX_PROVENANCE, Provenance
from ...common.video import CodedFrame
from ...common.writer import StreamWriter
from ...media.files import PathName, can_seek, naming_failures, output_file
from ...media.sinks import KINDS
from .copying.clip import Item
from .copying.original import Original
from .copying.shortcut import Shortcut

Progress = Callable[[int, int | None], None]  # hears how many frames are written, and of how many


@dataclass(frozen=True, kw_only=True)
class EditSummary:
    """A file that `cut`, `join`, `split` or `edit` has written."""

    path: str
    frames: int
    first_frame: int  # its number in the input
    recoded: int  # frames that were coded again; the others are copied
    duration: float  # seconds of video
    size: int  # bytes
    warnings: tuple[str, ...] = ()


@dataclass(kw_only=True)
class Assembly:
    """All that goes into one file."""

    originals: Sequence[Original]
    sequence: SequenceHeader
    contents: Contents
    attachments: Sequence[Attachment]
    items: Generator[Item, None, None]
    provenance: Callable[[], Provenance]  # asked after the items
    frames: int
    duration: int  # of the pictures, in microseconds
    last_frame: int  # as in `Ending`
    first_frame: int = 0
    recoded: int = 0
    protection: float | None = None  # None: the best of the originals'
    warnings: list[str] = field(default_factory=list)

    def drop_buffer_promise(self) -> None:
        """The buffer is not as full at a new border as it was there, and new frames are large."""
        if any(original.sequence.max_rate for original in self.originals):
            self.sequence = replace(self.sequence, max_rate=0, buffer_size=0)
            self.warnings.append("the new file no longer promises to keep to a --maxrate")


def write(
    assembly: Assembly,
    path: PathName,
    *,
    overwrite: bool,
    progress: Progress | None,
    other_inputs: Sequence[PathName] = (),
) -> EditSummary:
    suffix = Path(path).suffix.lower()
    if suffix[1:] in KINDS:
        raise SettingsError(f"editing writes .svmc files; svmc decode makes {suffix} of them")
    originals = assembly.originals
    contents = replace(assembly.contents, attachments=len(assembly.attachments))
    if len(contents.to_bytes()) > MAX_CONTENTS:
        raise OutputError(f"the tags and chapters are past the limit of {MAX_CONTENTS:,} bytes")
    protection = assembly.protection
    if protection is None:
        protection = max(original.reader.protection for original in originals)
    inputs = [*(original.name for original in originals), *other_inputs]
    with output_file(path, overwrite=overwrite, inputs=inputs) as file:
        sequence = assembly.sequence
        writer = StreamWriter(file, sequence, contents, assembly.attachments, protect=protection)
        with closing(writer), closing(assembly.items):
            _write_items(writer, assembly, progress)
            provenance = assembly.provenance()
            if len(provenance.to_bytes()) > MAX_PROVENANCE:
                raise OutputError("the file is made of more parts than its provenance can list")
            writer.finish(provenance)
        if can_seek(file):  # its input may be deleted next
            with naming_failures(os.fspath(path)):
                os.fsync(file.fileno())
    mends = [f"{each.name}: {mend}" for each in originals for mend in each.reader.mended]
    return EditSummary(
        path=os.fspath(path),
        frames=writer.frames,
        first_frame=assembly.first_frame,
        recoded=assembly.recoded,
        duration=assembly.duration / SECOND,
        size=writer.size,
        warnings=(*assembly.warnings, *mends),
    )


def _write_items(writer: StreamWriter, assembly: Assembly, progress: Progress | None) -> None:
    for item in assembly.items:
        written = writer.frames
        if isinstance(item, Shortcut):
            item.take(writer)
        elif isinstance(item, CodedFrame):
            writer.write(item)
        else:
            writer.add(item)
        if progress and writer.frames > written:
            progress(writer.frames, assembly.frames)
    writer.add(PicturesEnd(assembly.last_frame))
