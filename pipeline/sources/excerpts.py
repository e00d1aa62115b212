"""What of a source is coded, and in what shape: `--start`, `--end`, `--crop` and `--aspect`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from ...common.errors import InputError
from ...common.tracks.provenance import Reading
from ...common.video import Frame
from ...encoder.analysis.combing import choose_field_order, read_opening
from ...encoder.settings import Settings
from ...media.pixels.borders import black_borders
from ...media.pixels.framing import (
    NO_CROP,
    Crop,
    CropRequest,
    crop_over,
    crop_text,
    parse_aspect,
    parse_crop,
    pixel_aspect_for,
)
from ...media.pixels.viewing import cropped_format, cropped_frame
from ...media.source import Source
from ...media.view import PreviewedSource, SourceView
from ..spans import CutSpan, Mark, Place

BORDER_SAMPLES = 500  # frames, at least, if the clip has so many


@dataclass(frozen=True)
class ExcerptRequest:
    span: CutSpan
    crop: CropRequest
    aspect: Fraction | None

    @classmethod
    def parse(
        cls,
        start: Place | None,
        end: Place | None,
        crop: str | Sequence[int] | None,
        aspect: str | float | Fraction | None,
    ) -> "ExcerptRequest":
        return cls(
            CutSpan.of(start, end),
            parse_crop("none" if crop is None else crop),
            None if aspect is None else parse_aspect(aspect),
        )

    def of(self, source: Source, settings: Settings) -> Source:
        """The source still belongs to the caller."""
        source = _trimmed(source, self.span)
        if self.crop.text == "none" and not self.aspect:
            return source
        if self.crop.is_auto and not source.rewindable:
            raise InputError("crop='auto' needs a file or a list of frames, not an iterator")
        source = PreviewedSource(source)
        first = next(source.preview(), None)
        if first is None:
            raise InputError(f"{source.name} has no frames")
        crop = NO_CROP if self.crop.text == "none" else self._margins(source, settings)
        shown = crop_over(crop, first.display, source.format)
        pixel_aspect = self.aspect and pixel_aspect_for(self.aspect, source.format, shown)
        return _reframed(source, crop, pixel_aspect)

    def _margins(self, source: PreviewedSource, settings: Settings) -> Crop:
        format = source.format
        if not (source.options.field_order or format.interlaced):  # the flag may be wrong
            scan = read_opening(source.preview(), format, settings)[1]
            format = choose_field_order(scan, format, settings)[0]
        if not self.crop.is_auto:
            return self.crop.within(format, source.options.warn)
        step = max((source.expected_frames or 0) // BORDER_SAMPLES, 1)
        crop = black_borders(islice(source.frames(), 0, None, step), format)
        left = cropped_format(format, crop)
        found = f"black borders of {crop_text(crop)}, which leave {left.width}x{left.height}"
        source.options.warn(f"{source.name} has {found if any(crop) else 'no black borders'}")
        return crop


def excerpt_as_read(source: Source, reading: Reading) -> Source:
    """As an earlier encode took it. The source still belongs to the caller."""
    span = CutSpan(Mark(*reading.start), end=Mark(*reading.end) if reading.end else None)
    source = _trimmed(source, span)
    left, right, top, bottom = reading.crop
    fits = left + right < source.format.width and top + bottom < source.format.height
    return _reframed(source, reading.crop if fits else NO_CROP, reading.pixel_aspect)


def _trimmed(source: Source, span: CutSpan) -> Source:
    if not (span.start.value or span.end):
        return source
    from .trimming import TrimmedSource  # here, since it brings in PyAV

    return TrimmedSource(source, span)


def _reframed(source: Source, crop: Crop, pixel_aspect: Fraction | None) -> Source:
    return _ReframedSource(source, crop, pixel_aspect) if any(crop) or pixel_aspect else source


class _ReframedSource(SourceView):
    def __init__(self, video: Source, crop: Crop, pixel_aspect: Fraction | None) -> None:
        super().__init__(video)
        self.takes = video.takes
        self._crop = crop
        self._pixel_aspect = pixel_aspect
        self.reading = replace(video.reading, crop=crop, pixel_aspect=pixel_aspect)
        own = video.format.pixel_aspect
        self.format = replace(cropped_format(video.format, crop), pixel_aspect=pixel_aspect or own)
        if any(crop):
            self.ledger.left_out(f"the picture's borders of {crop_text(crop)}")
        if own and self.format.pixel_aspect != own:
            ratio = f"{own.numerator}:{own.denominator}"
            self.ledger.changed(f"its pixel aspect, {ratio}, is overruled")

    def _frames(self) -> Iterator[Frame]:
        for frame in self.video.frames():
            frame = cropped_frame(frame, self.video.format, self._crop)
            if self._pixel_aspect:
                frame = replace(frame, display=replace(frame.display, pixel_aspect=None))
            yield frame
        self.last_length = self.video.last_length
