"""What a stream may ask of a decoder: a few bytes can declare huge pictures, or hours of loss."""

from dataclasses import dataclass
from math import prod

from ..common.errors import SettingsError, UnsupportedError
from ..common.video import MAX_AREA, VideoFormat

FREE_CONCEALMENT = 1 << 31  # samples: about 700 frames of 1080p
CONCEALMENT_PER_BYTE = 4096  # more for each byte so far, since real damage takes room in the file


@dataclass(frozen=True)
class Limits:
    max_area: int = MAX_AREA  # luma samples
    conceal_all: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.max_area, int) or self.max_area < 1:
            raise SettingsError(f"max_area must be a whole number from 1 up, not {self.max_area!r}")

    def check_area(self, video: VideoFormat) -> None:
        if video.width * video.height > self.max_area:
            raise UnsupportedError(
                f"the pictures are {video.width}x{video.height}, past the limit of "
                f"{self.max_area:,} samples (see --max-area)"
            )

    def check_concealed(self, frames: int, video: VideoFormat, offset: int) -> None:
        samples = frames * sum(map(prod, video.plane_shapes))
        if samples > FREE_CONCEALMENT + CONCEALMENT_PER_BYTE * offset and not self.conceal_all:
            raise UnsupportedError(
                f"{frames:,} frames are lost by byte {offset}, too many to make up for so small "
                "a stream (svmc decode --conceal-all does it anyway)"
            )


USUAL = Limits()
