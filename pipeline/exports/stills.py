"""Pictures to look at: stills, and a contact sheet."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

from ...common.errors import InputError, SettingsError
from ...common.times import clock
from ...common.tracks.census import Census
from ...common.tracks.events import PicturesEnd
from ...common.video import FieldOrder, Frame, VideoFormat, scan_of, with_colours_of
from ...decoder.reader import Reader
from ...media.files import check_output
from ...media.libav.deinterlacing import deinterlaced
from ...media.libav.tone_mapping import tone_mapped
from ...media.numbered import NumberedName
from ...media.pixels.framing import Crop, crop_over, square_size
from ...media.pixels.images import viewed_rgb
from ...media.recording import Description, Recording, time_of
from ...media.writing.images import image_file, write_images
from ..reading.cuts import Cut
from ..reading.decoding import Export, FrameCounts, check_decodable, margins_of
from ..reading.extent import frames_in
from ..reading.sampling import spread
from ..spans import Mark

TILE_HEIGHT = 240  # unless the pictures have less
TILE_GAP = 6
PAPER = (24, 24, 24)
LARGEST_SIDE = 65500  # of a JPEG file
LARGEST_AREA = 150_000_000


def export_stills(
    reader: Reader, job: Export, starting: Callable[[], None], progress: Callable[[int], None]
) -> FrameCounts:
    """One for each frame if the name is numbered, and otherwise of the first frame."""
    name = os.fspath(job.output)
    is_single = NumberedName.parse(name) is None
    if is_single:
        check_output(name, overwrite=job.overwrite, inputs=job.inputs)
    span = replace(job.span, length=Mark(1), end=None) if is_single else job.span
    cut = Cut(reader, span, (), pictures_only=True)
    starting()
    crop = margins_of(
        reader, job, cut.extent.numbers if reader.seekable and not is_single else None
    )
    description, events = cut.recording()
    if is_single and reader.seekable:
        found = sum(isinstance(event, Frame) for event in events)  # the cut counts any damage
        stills = [_still(reader, cut.extent.numbers.start, crop)] if found else []
    else:
        description = replace(description, census=reader.tracks.census)
        each_field = job.deinterlace and not is_single
        stills = _for_viewing(Recording(description, events), crop, each_field)
    written = 0
    with write_images(name, description.first_number, job.overwrite, list(job.inputs)) as write:
        for frame, format in stills:
            write(image_file(viewed_rgb(frame, format, job.height), format, job.output_kind))
            written += 1
            progress(cut.frames_read)
        check_decodable(reader, job, cut)
        if not written:
            raise InputError(f"{job.name} has no frames")
    return FrameCounts(written, cut.frames_read, cut.frames_intact)


def export_sheet(
    reader: Reader, job: Export, starting: Callable[[], None], progress: Callable[[int], None]
) -> FrameCounts:
    """Frames at even steps through the cut, row by row, each with its time."""
    assert job.sheet
    columns, rows = job.sheet
    if not reader.seekable:
        raise SettingsError("--sheet takes frames from all over the stream, so it needs a file")
    check_output(job.output, overwrite=job.overwrite, inputs=job.inputs)
    frames = frames_in(reader, job.span)
    if not frames:
        raise InputError(f"{job.name} has no frames")
    starting()
    crop = margins_of(reader, job, frames)
    numbers = spread(frames, columns * rows)
    first, format = _still(reader, numbers[0], crop)
    height = job.height or min(TILE_HEIGHT, square_size(format, first.display)[1])
    sheet = _Sheet(square_size(format, first.display, height), columns, len(numbers))
    with write_images(os.fspath(job.output), 0, job.overwrite, list(job.inputs)) as write:
        for place, number in enumerate(numbers):
            frame, own = _still(reader, number, crop) if place else (first, format)
            sheet.put(place, viewed_rgb(frame, own, height), time_of(frame, own))
            progress(place + 1)
        write(image_file(np.asarray(sheet.image), format, job.output_kind))
    lost = [run for fault in reader.faults for run in fault.frames]
    intact = sum(not any(number in run for run in lost) for number in numbers)
    return FrameCounts(len(numbers), len(numbers), intact)


def _still(reader: Reader, number: int, crop: Crop) -> tuple[Frame, VideoFormat]:
    """The frames beside an interlaced one tell what stands still, and so keeps both its fields."""
    frames = [reader[number]]
    first = number
    if scan_of(frames[0], reader.format) is not FieldOrder.PROGRESSIVE:
        first = max(number - 1, 0)
        frames = list(reader.frames(first, number + 2 - first))
    census = Census(displays=[frame.display for frame in frames])
    recording = Recording(Description(reader.format, census=census), iter([*frames, PicturesEnd()]))
    return list(_for_viewing(recording, crop))[number - first]


def _for_viewing(
    recording: Recording, crop: Crop, each_field: bool = False
) -> Iterator[tuple[Frame, VideoFormat]]:
    """Progressive and SDR, each with its own format. The crop is in their displays."""
    description, events = tone_mapped(deinterlaced(recording, first_fields_only=not each_field))
    format = description.format
    for frame in events:
        if isinstance(frame, Frame):
            display = replace(frame.display, crop=crop_over(crop, frame.display, format))
            yield replace(frame, display=display), with_colours_of(frame, format)


class _Sheet:
    def __init__(self, tile: tuple[int, int], columns: int, count: int) -> None:
        self._tile = tile
        self._columns = min(columns, count)
        rows = -(-count // columns)
        width = self._columns * (tile[0] + TILE_GAP) + TILE_GAP
        height = rows * (tile[1] + TILE_GAP) + TILE_GAP
        if max(width, height) > LARGEST_SIDE or width * height > LARGEST_AREA:
            raise SettingsError(f"a sheet of {width}x{height} is too large; lower --height")
        self.image = Image.new("RGB", (width, height), PAPER)
        self._font = ImageFont.load_default(max(tile[1] // 15, 10))

    def put(self, place: int, rgb: np.ndarray, time: int) -> None:
        """A picture of another shape than the first gets bars."""
        width, height = self._tile
        tile = ImageOps.pad(Image.fromarray(rgb), self._tile, color="black")
        corner = (width - TILE_GAP, height - TILE_GAP)
        ImageDraw.Draw(tile).text(
            corner, clock(time), "white", self._font, "rs", stroke_width=2, stroke_fill="black"
        )
        row, column = divmod(place, self._columns)
        left = TILE_GAP + column * (width + TILE_GAP)
        top = TILE_GAP + row * (height + TILE_GAP)
        self.image.paste(tile, (left, top))
