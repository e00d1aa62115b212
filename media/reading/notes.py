"""What a decoded frame carries besides its samples."""

import struct
from fractions import Fraction

import av
from av.sidedata.sidedata import SideDataContainer

from ...common.tracks.notes import MAX_CAPTIONS
from ...common.video import PLAIN, Display, FieldOrder, VideoFormat
from ..libav.logs import frame_facts
from ..libav.scans import ScanReader
from ..libav.versions import ratio

# Side data that matters to a viewer, and that a `.svmc` file has no place for.
_NOT_KEPT = {
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DOVI_METADATA": "Dolby Vision metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata",
    "AMBIENT_VIEWING_ENVIRONMENT": "the ambient viewing environment",
    "STEREO3D": "the 3D layout",
    "SPHERICAL": "the 360° projection",
    "ICC_PROFILE": "the ICC profile",
}
_MASTERING_UNITS = (50_000,) * 8 + (10_000,) * 2


class NoteTaker:
    """Follows one pass over a stream's frames. Without `scans`, the format's holds for all."""

    def __init__(
        self, format: VideoFormat, crop: tuple[int, ...], left_out: dict[str, None], scans: bool
    ) -> None:
        left, right, top, bottom = crop
        fits = left + right < format.width and top + bottom < format.height
        self._crop = (left, right, top, bottom) if fits else PLAIN.crop
        self._format, self._left_out = format, left_out
        # The codec's aspects. A container may overrule the first, so only a change counts.
        self._opening: list[Fraction | None] = []
        self._aspect: Fraction | None = None
        self._read_scan, self._first_scan = ScanReader() if scans else None, list[FieldOrder]()
        # HDR data is sent now and then, and holds until it is sent again.
        self._mastering = self._light_level = None

    def take(self, frame: av.VideoFrame, decoder: av.VideoCodecContext) -> tuple[Display, bytes]:
        found = side_data(frame)
        self._left_out |= dict.fromkeys(_NOT_KEPT[name] for name in found if name in _NOT_KEPT)
        if data := found.get("MASTERING_DISPLAY_METADATA"):
            self._mastering = _mastering(data)
        if data := found.get("CONTENT_LIGHT_LEVEL"):
            brightest, mean = struct.unpack_from("II", data)
            self._light_level = min(brightest, 0xFFFF), min(mean, 0xFFFF)
        display = Display(
            pixel_aspect=self._pixel_aspect(frame, decoder),
            crop=self._crop,
            mastering=self._mastering,
            light_level=self._light_level,
            active_format=found["AFD"][0] & 15 if found.get("AFD") else None,
            field_order=self._field_order(frame),
        )
        captions = found.get("A53_CC", b"")
        return display, captions[: min(len(captions) // 3 * 3, MAX_CAPTIONS)]

    def _field_order(self, frame: av.VideoFrame) -> FieldOrder | None:
        """Here too a container may overrule the first."""
        if not self._read_scan:
            return None
        scan = self._read_scan(frame)
        self._first_scan = self._first_scan or [scan]
        return None if scan in (*self._first_scan, self._format.field_order) else scan

    def _pixel_aspect(self, frame: av.VideoFrame, decoder: av.VideoCodecContext) -> Fraction | None:
        # The decoder runs a few frames ahead, so it only tells when a frame is worth asking.
        if not self._opening or ratio(decoder.sample_aspect_ratio) != self._aspect:
            self._aspect = frame_facts(frame).pixel_aspect
            self._opening = self._opening or [self._aspect]
        changed = self._aspect not in (*self._opening, self._format.pixel_aspect)
        return self._aspect if changed else None


def side_data(frame: av.VideoFrame | av.AudioFrame) -> dict[str, bytes]:
    """Not by `frame.side_data`, which ties the frame into a cycle and so keeps it in memory."""
    entries = SideDataContainer(frame)  # pyright: ignore[reportCallIssue]
    return {kind.name: bytes(data) for kind, data in entries.items()}


def _mastering(data: bytes) -> tuple[int, ...] | None:
    """From FFmpeg's ten fractions and two flags. It has the lowest luminance before the highest."""
    *terms, has_primaries, has_luminance = struct.unpack_from("22i", data)
    pairs = zip(terms[::2], terms[1::2], _MASTERING_UNITS, strict=True)
    values = [max(round(top * unit / bottom), 0) if bottom else 0 for top, bottom, unit in pairs]
    colours = [min(value, 0xFFFF) * bool(has_primaries) for value in values[:8]]
    levels = [min(value, 0xFFFFFFFF) * bool(has_luminance) for value in values[:7:-1]]
    return (*colours, *levels) if any(colours + levels) else None
