"""What goes out with the frames."""

from collections.abc import Iterable

from ..common.tracks.census import Census
from ..common.tracks.contents import Attachment, Contents
from ..common.tracks.packets import TrackPacket


class Recording:
    """This class has nothing. Times are microseconds on the frames' clock."""

    def __init__(self) -> None:
        self.contents = Contents()
        self.attachments: list[Attachment] = []
        self.census = Census()
        self.cut_at: int | None = None  # where it starts, if that is not where the whole does
        self.is_cut = False  # at either end

    def pieces(self, until: float) -> Iterable[TrackPacket]:
        """The next ones that start before a time."""
        return ()

    def last_frame(self) -> int:
        """Its length, or 0 for the nominal one. Ask after the last frame."""
        return 0

    def report(self, piece: TrackPacket) -> None:
        """Hears of a piece that cannot be decoded."""

    def parts(self) -> list[str]:
        """In words, for a format that holds none of them."""
        contents = self.contents
        others = {
            "the chapters": contents.chapters,
            "the tags": contents.tags,
            "the timecode": contents.timecode,
            "the attached files": contents.attachments,
        }
        return [*map(str, contents.tracks), *(name for name, there in others.items() if there)]
