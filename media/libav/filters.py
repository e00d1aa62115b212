"""A chain of FFmpeg's filters that gives one frame for each frame."""

import av
import av.filter

from .versions import ratio


class FilterChain:
    def __init__(self, like: av.VideoFrame, steps: list[str]) -> None:
        """Each step is a filter as FFmpeg's command line has it, such as `scale=64:48`."""
        self._graph = graph = av.filter.Graph()
        graph.threads = 1
        source = graph.add(
            "buffer",
            video_size=f"{like.width}x{like.height}",
            pix_fmt=like.format.name,
            time_base=str(ratio(like.time_base) or 1),
            colorspace=str(int(like.colorspace)),
            range=str(int(like.color_range)),
        )
        filters = [graph.add(*step.split("=", 1)) for step in steps]
        graph.link_nodes(source, *filters, graph.add("buffersink")).configure()

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        self._graph.vpush(frame)
        return self._graph.vpull()
