"""What FFmpeg's decoders attach to a frame."""

import av
from av.sidedata.sidedata import SideDataContainer


def side_data(frame: av.VideoFrame | av.AudioFrame) -> dict[str, list[bytes]]:
    """By its kind. Not by `frame.side_data`, whose cycle would keep the frame in memory."""
    entries = SideDataContainer(frame)  # pyright: ignore[reportCallIssue]
    found: dict[str, list[bytes]] = {}
    for entry in entries[:]:  # by place, since a kind may come more than once
        found.setdefault(entry.type.name, []).append(bytes(entry))
    return found
