"""`.svmc` files in `imageio.v3`. `svmc_imageio.py` registers this."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from imageio.core.request import URI_FILENAME, InitializationError, IOMode, Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3

from .common.errors import OutputError
from .common.stream.container import MAGIC
from .pipeline.reading.video import Video
from .pipeline.reading.video import open as open_video


class SvmcPlugin(PluginV3):
    """Reads upright RGB pictures. Keywords go on to `to_rgb`, or to `svmc.encode`."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._opened: Video | None = None
        self._has_written = False
        is_ours = request.extension == ".svmc"
        if request.mode.io_mode == IOMode.read and not is_ours:
            is_ours = request.firstbytes.startswith(MAGIC)
        if not is_ours:
            raise InitializationError("this is not an SVMC stream")

    @property
    def _video(self) -> Video:
        self._opened = self._opened or open_video(self.request.get_file())
        return self._opened

    def read(self, *, index: Any = ..., upright: bool = True, **options: Any) -> np.ndarray:
        """One frame; or, without an index, all of them."""
        if index is not ... and index is not None:
            return self._video[index].to_rgb(upright=upright, **options)
        return self._video.batch(range(len(self._video)), upright=upright, **options)

    def iter(self, *, upright: bool = True, **options: Any) -> Iterator[np.ndarray]:
        return (frame.to_rgb(upright=upright, **options) for frame in self._video)

    def write(self, ndimage: Any, *, fps: Any = None, **options: Any) -> bytes | None:
        """All the frames at once: an array of them, any iterable, or one picture."""
        from .pipeline.encoding import encode

        if self._has_written:
            raise OutputError("a .svmc file takes all its frames in one write; pass a generator")
        self._has_written = True
        options.setdefault("frame_rate", fps)
        target = self.request.raw_uri
        frames = _frames_of(ndimage)
        if self.request._uri_type == URI_FILENAME:
            encode(frames, self.request.filename, overwrite=True, **options)  # as imageio does
            return None
        file: Any = self.request.get_file()
        encode(frames, file, **options)
        return file.getvalue() if target == "<bytes>" else None

    def properties(self, index: Any = ..., **options: Any) -> ImageProperties:
        is_batch = index is ... or index is None
        picture = self.read(index=0 if is_batch else index, **options)
        if not is_batch:
            return ImageProperties(picture.shape, picture.dtype)
        count = len(self._video)
        return ImageProperties((count, *picture.shape), picture.dtype, count, is_batch=True)

    def metadata(self, index: Any = ..., exclude_applied: bool = True) -> dict[str, Any]:
        video = self._video
        if index is not ... and index is not None:
            return {"time": video[index].time, "key_frame": index % len(video) in video.key_frames}
        return video.tags | {
            "codec": "svmc",
            "fps": float(video.format.frame_rate),
            "duration": video.duration,
            "format": video.format,
        }

    def close(self) -> None:
        if self._opened:
            self._opened.close()
        super().close()


def _frames_of(given: Any) -> Iterable[Any]:
    """An array of two axes is one grey picture, and so is RGB one of three that ends in 3."""
    is_picture = isinstance(given, np.ndarray) and (given.ndim == 2 or given.shape[2:] == (3,))
    return [given] if is_picture else given
