"""Clause 2.4: the frame store."""

from ..basics.notation import require
from ..headers.frame import FrameHeader
from .state import Frame

Store = dict[int, Frame]  # by number


def stored_frames(store: Store, current: int, header: FrameHeader) -> dict[int, Frame]:
    """2.4: the frames by their offset from frame number `current`, which must find all it needs."""
    for offset in header.used + [picture.parent for picture in header.pictures if picture.parent]:
        number = current + offset
        require(number in store, f"it needs frame {number}, which is not in the store")
    return {number - current: stored for number, stored in store.items()}


def update_store(store: Store, current: int, header: FrameHeader, frame: Frame) -> None:
    """2.4: after frame number `current` is decoded."""
    for number in list(store):
        if number - current not in header.held:
            del store[number]
    if header.kept:
        store[current] = frame
