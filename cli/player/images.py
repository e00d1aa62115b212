"""Decoded frames to screen pixels, through FFmpeg's deinterlacer and scaler."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import av
import numpy as np

from ...common.video import Chroma, FieldOrder, Frame, VideoFormat
from ...lab.inspection.overlays import stored_way_up
from ...media import colour
from ...media.libav.filters import FilterChain
from ...media.libav.pixels import export

MIN_DEINTERLACED_SIDE = 8  # the filter needs a few lines of each field in every plane
# The scaler's names for the matrix codes of ITU-T H.273.
_MATRICES = {1: "bt709", 4: "fcc", 5: "bt470", 6: "smpte170m", 7: "smpte240m", 9: "bt2020"}
_MATRICES[10] = _MATRICES[9]


def fields_per_frame(video: VideoFormat) -> int:
    large = min(video.width, video.height) >= MIN_DEINTERLACED_SIDE
    return 2 if video.interlaced and large else 1


def _is_rgb(video: VideoFormat) -> bool:
    """Matrices that the scaler lacks are undone before it sees the frame."""
    return video.chroma is not Chroma.MONO and colour.matrix_of(video) not in _MATRICES


def to_image(frame: Frame, video: VideoFormat) -> av.VideoFrame:
    if _is_rgb(video):
        rgb = av.VideoFrame.from_ndarray(colour.to_rgb(frame, video), "rgb24")
        return rgb.reformat(format="gbrp", threads=1)
    if video.chroma is Chroma.MONO:  # FFmpeg takes grey to be full range, whatever it is told
        neutral = np.full_like(frame.planes[0], 1 << video.bit_depth - 1)
        frame = Frame((frame.planes[0], neutral, neutral))
        video = replace(video, chroma=Chroma.YUV444)
    return export(frame, video)


class Deinterlacer(FilterChain):
    """Motion-adaptive (bwdif). A frame's two fields come out when the next frame has gone in."""

    def __init__(self, like: av.VideoFrame, order: FieldOrder) -> None:
        super().__init__(like, [f"bwdif=mode=send_field:deint=all:parity={order.value}"])
        self._count = 0

    def push(self, image: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """None marks the end."""
        if image is not None:
            image.pts, self._count = self._count, self._count + 1
        self._graph.vpush(image)
        with suppress(BlockingIOError, EOFError):
            while True:
                yield self._graph.vpull()


class Scaler:
    """Applies the signalled matrix, range, chroma siting, mirroring and rotation."""

    def __init__(self, video: VideoFormat) -> None:
        self._video = video
        self._chains: dict[tuple[tuple[int, int], bool], FilterChain] = {}

    def pixels(self, image: av.VideoFrame, size: tuple[int, int], woven: bool) -> np.ndarray:
        """Rows of upright pixels, each a uint32 with the bytes B, G, R and A."""
        if (size, woven) not in self._chains:
            self._chains = {(size, woven): FilterChain(image, self._filters(size, woven))}
        rows = self._chains[size, woven](image).to_ndarray().view(np.uint32)[..., 0]
        return np.ascontiguousarray(colour.upright(rows, self._video))

    def _filters(self, size: tuple[int, int], woven: bool) -> list[str]:
        video = self._video
        width, height = stored_way_up(size, video)
        source = "in_range=full"
        if not _is_rgb(video):
            source = (
                f"in_color_matrix={_MATRICES.get(colour.matrix_of(video), 'bt709')}"
                f":in_range={'full' if video.full_range else 'limited'}"
                f":in_chroma_loc={video.siting.value.replace('unspecified', 'left')}"
            )
        resize, to_screen = f"scale=w={width}:h={height}:flags=bicubic", "format=bgra"
        if woven and fields_per_frame(video) == 2:
            # Each field has chroma lines of its own, so convert before resizing.
            by_field = int(video.height % 4 == 0)  # the scaler garbles other heights
            return [f"scale={source}:interl={by_field}", to_screen, resize, to_screen]
        return [f"{resize}:{source}", to_screen]
