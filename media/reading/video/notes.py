"""What a decoded frame carries besides its samples."""

import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av

from ....common.tracks.notes import MAX_CAPTIONS
from ....common.video import PLAIN, UNSPECIFIED, Display, VideoFormat
from ...inputs.ledger import Ledger
from ...libav.logs import frame_facts
from ...libav.pixels import FULL_RANGE, LIMITED_RANGE, shape_of
from ...libav.scans import ScanReader
from ...libav.side_data import side_data
from ...libav.versions import ratio
from . import avchd
from .decoding import InputPicture
from .takes import Stamp

# Side data that we keep, that the decoder has applied, or that only describes the source's coding.
_ACCOUNTED_FOR = {
    "A53_CC", "AFD", "MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "DISPLAYMATRIX",
    "GOP_TIMECODE", "S12M_TIMECODE", "PANSCAN", "SEI_UNREGISTERED", "FILM_GRAIN_PARAMS",
    "VIDEO_ENC_PARAMS", "MOTION_VECTORS",
}  # fmt: skip
_NOT_KEPT = {
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DOVI_METADATA": "Dolby Vision metadata",
    "DOVI_RPU_BUFFER": "Dolby Vision metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata",
    "AMBIENT_VIEWING_ENVIRONMENT": "the ambient viewing environment",
    "STEREO3D": "the 3D layout",
    "SPHERICAL": "the 360° projection",
    "ICC_PROFILE": "the ICC profile",
}
_MASTERING_UNITS = (50_000,) * 8 + (10_000,) * 2
_RESERVED = 3  # in each of ITU-T H.273's tables


@dataclass(frozen=True)
class Notes:
    display: Display
    captions: bytes
    stamp: Stamp | None


def colour_tags(frame: av.VideoFrame) -> dict[str, Any]:
    """By their names in `VideoFormat` and `Display`."""
    # FFmpeg takes untagged grey for full range, as image formats mean it.
    is_grey = len(frame.format.components) < 3 and not frame.format.has_palette
    is_full = frame.color_range == FULL_RANGE or frame.format.name.startswith("yuvj")
    return {
        "matrix": UNSPECIFIED if frame.colorspace == _RESERVED else int(frame.colorspace),
        "primaries": _known(frame.color_primaries),
        "transfer": _known(frame.color_trc),
        "full_range": is_full or (is_grey and frame.color_range != LIMITED_RANGE),
    }


def _known(code: int) -> int:
    return int(code) if 0 < code < 256 and code != _RESERVED else UNSPECIFIED


class NoteReader:
    """Follows one pass over a stream's pictures. Without `scans`, the format's holds for all.

    A container may overrule what the first frame says of itself, so only changes from that count.
    """

    def __init__(
        self, format: VideoFormat, crop: tuple[int, ...], ledger: Ledger, scans: bool
    ) -> None:
        left, right, top, bottom = crop
        fits = left + right < format.width and top + bottom < format.height
        self._crop = (left, right, top, bottom) if fits else PLAIN.crop
        self._format = format
        self._ledger = ledger
        self._read_scan = ScanReader() if scans else None
        self._first: dict[str, Any] = {}  # what the first frame said, by name
        self._aspect: Fraction | None = None  # of the latest frame that was asked
        self._shape: tuple[int, int, str] | None = None
        # HDR data is sent now and then, and holds until it is sent again.
        self._mastering = self._light_level = None

    def read(self, picture: InputPicture) -> Notes:
        frames = dict.fromkeys(picture.fields or [picture.frame])  # a lone field stands twice
        found = [side_data(frame) for frame in frames]
        for kind in {kind for each in found for kind in each} - _ACCOUNTED_FOR:
            self._ledger.left_out(_NOT_KEPT.get(kind, f"the frames' side data '{kind.lower()}'"))
        captions = b"".join(_whole_captions(each.get("A53_CC", [])) for each in found)
        return Notes(
            self._display(next(iter(frames)), found[0], picture.decoder),
            captions[:MAX_CAPTIONS],
            picture.stamp or self._camera_stamp(found[0]),
        )

    def _display(
        self, frame: av.VideoFrame, found: dict[str, list[bytes]], decoder: av.VideoCodecContext
    ) -> Display:
        for data in found.get("MASTERING_DISPLAY_METADATA", ()):
            self._mastering = _mastering(data)
        for data in found.get("CONTENT_LIGHT_LEVEL", ()):
            brightest, mean = struct.unpack_from("II", data)
            self._light_level = min(brightest, 0xFFFF), min(mean, 0xFFFF)
        turn = found.get("DISPLAYMATRIX")
        if self._first.setdefault("turn", turn) != turn and turn:
            self._ledger.left_out("the changes of rotation")
        active_format = found.get("AFD", [b""])[0]
        return Display(
            pixel_aspect=self._pixel_aspect(frame, decoder),
            crop=self._crop,
            mastering=self._mastering,
            light_level=self._light_level,
            active_format=active_format[0] & 15 if active_format else None,
            field_order=self._change("field_order", self._read_scan and self._read_scan(frame)),
            **self._colours(frame),
        )

    def _change(self, name: str, value: Any) -> Any:
        """None if it is the first frame's value, or the format's."""
        usual = (self._first.setdefault(name, value), getattr(self._format, name))
        return None if value in usual else value

    def _colours(self, frame: av.VideoFrame) -> dict[str, Any]:
        tags = colour_tags(frame)
        first_width, first_height, _ = self._first["shape"]
        if frame.format.is_rgb or frame.format.has_palette:  # its matrix and range are our own
            del tags["matrix"], tags["full_range"]
        elif (frame.width, frame.height) != (first_width, first_height):
            del tags["full_range"]  # scaling brings it to the first frame's
        return {name: self._change(name, value) for name, value in tags.items()}

    def _pixel_aspect(self, frame: av.VideoFrame, decoder: av.VideoCodecContext) -> Fraction | None:
        # The decoder runs a few frames ahead, so it only tells when a frame is worth asking.
        shape = shape_of(frame)
        if shape != self._shape or ratio(decoder.sample_aspect_ratio) != self._aspect:
            self._aspect = frame_facts(frame).pixel_aspect
            self._shape = shape
        width, height, _ = self._first.setdefault("shape", shape)
        # A frame that is scaled to the first one's size keeps its shape on screen.
        stretch = Fraction(frame.width * height, frame.height * width)
        if stretch == 1:
            return self._change("pixel_aspect", self._aspect)
        return self._change("pixel_aspect", (self._aspect or 1) * stretch)

    def _camera_stamp(self, found: dict[str, list[bytes]]) -> Stamp | None:
        packs = avchd.camera_packs(found.get("SEI_UNREGISTERED", []))
        if avchd.has_position(packs):
            self._ledger.left_out("the camera's GPS positions")
        return avchd.stamp_of(packs, self._format.frame_rate) if packs else None


def _whole_captions(messages: list[bytes]) -> bytes:
    return b"".join(data[: len(data) // 3 * 3] for data in messages)


def _mastering(data: bytes) -> tuple[int, ...] | None:
    """From FFmpeg's ten fractions and two flags. It has the lowest luminance before the highest."""
    *terms, has_primaries, has_luminance = struct.unpack_from("22i", data)
    pairs = zip(terms[::2], terms[1::2], _MASTERING_UNITS, strict=True)
    values = [max(round(top * unit / bottom), 0) if bottom else 0 for top, bottom, unit in pairs]
    colours = [min(value, 0xFFFF) * bool(has_primaries) for value in values[:8]]
    levels = [min(value, 0xFFFFFFFF) * bool(has_luminance) for value in values[:7:-1]]
    return (*colours, *levels) if any(colours + levels) else None
