"""Our frames for FFmpeg's scaler, in whatever matrix and range they are."""

from dataclasses import replace

import av

from ...common.video import Chroma, Frame, VideoFormat, with_colours_of
from ..pixels import colour
from .pixels import export


def scaler_input(frame: Frame, video: VideoFormat) -> av.VideoFrame:
    """The frame as FFmpeg's scaler can read it, with the options of `scaler_source`."""
    video = with_colours_of(frame, video)
    if _needs_rgb(video):
        deep = colour.is_hdr(video)
        rgb = colour.to_rgb(frame, video, deep)
        packed = av.VideoFrame.from_ndarray(rgb, "rgb48le" if deep else "rgb24")
        return packed.reformat(format="gbrp16le" if deep else "gbrp", threads=1)
    if video.chroma is Chroma.MONO:  # FFmpeg takes grey to be full range, whatever it is told
        video = replace(video, chroma=Chroma.YUV444)
    return export(frame, video)


def scaler_source(video: VideoFormat) -> str:
    """The scale filter's options for its input. `video` has the frame's own colour tags."""
    if _needs_rgb(video):
        return "in_range=full"
    matrix = colour.scaler_matrix(video) or "bt709"  # grey needs none
    sample_range = "full" if video.full_range else "limited"
    return f"in_color_matrix={matrix}:in_range={sample_range}:in_chroma_loc={scaler_siting(video)}"


def scaler_siting(video: VideoFormat) -> str:
    return video.siting.value.replace("unspecified", "left")


def _needs_rgb(video: VideoFormat) -> bool:
    """Matrices that the scaler lacks are undone before it sees the frame."""
    return video.chroma is not Chroma.MONO and not colour.scaler_matrix(video)
