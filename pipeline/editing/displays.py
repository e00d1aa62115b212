"""Changes how coded frames are shown, by their notes alone."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from functools import lru_cache

from ...common.tracks.notes import pack_notes, unpack_notes
from ...common.video import CodedFrame, Display, Frame, VideoFormat
from .copying.clip import Item
from .copying.shortcut import Shortcut


def with_displays(
    items: Iterable[Item], format: VideoFormat, change: Callable[[Display], Display]
) -> Generator[Item, None, None]:
    @lru_cache(maxsize=16)  # but for captions, nearly all frames have the same notes
    def changed(notes: bytes) -> bytes:
        display, captions = unpack_notes(notes, format)
        return pack_notes(Frame((), display=change(display), captions=captions))

    for item in items:
        if isinstance(item, CodedFrame | Shortcut):
            yield replace(item, notes=changed(item.notes or b""))
        else:
            yield item
