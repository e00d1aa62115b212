"""A recording as one stream in the order of time, on its way in and on its way out."""

from dataclasses import dataclass

from ..video import Frame
from .packets import TrackPacket
from .takes import Take


@dataclass(frozen=True)
class PicturesEnd:
    """Follows the last frame. Packets of tracks that outlast the pictures follow it."""

    last_frame: int = 0  # its length in microseconds; 0: one period of the frame rate


Event = Frame | TrackPacket | Take | PicturesEnd
