"""Each decoded frame's own scan. PyAV does not say which field comes first."""

import av

from ...common.video import FieldOrder
from .filters import FilterChain
from .pixels import shape_of


class ScanReader:
    """Asks a filter that passes only frames whose top field comes first."""

    def __init__(self) -> None:
        self._filters: dict[object, FilterChain] = {}

    def __call__(self, frame: av.VideoFrame) -> FieldOrder:
        if not frame.interlaced_frame:
            return FieldOrder.PROGRESSIVE
        if (shape := shape_of(frame)) not in self._filters:
            self._filters = {shape: FilterChain(frame, ["select=eq(interlace_type,TOPFIRST)"])}
        try:
            self._filters[shape](frame)
        except BlockingIOError:
            return FieldOrder.BOTTOM_FIRST
        return FieldOrder.TOP_FIRST
