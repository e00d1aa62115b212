"""How an MP4 file is to be compressed."""

from dataclasses import dataclass

from ...common.errors import SettingsError


class RateTooLowError(SettingsError):
    """The first pass shows that the pictures cannot be coded in so few bits."""


@dataclass
class TwoPasses:
    """What the first pass over a movie leaves for the second."""

    folder: str  # for the encoder's own notes
    is_first: bool = True
    video_bytes: int = 0  # of the latest pass


@dataclass(frozen=True, kw_only=True)
class Compression:
    """By default, little is lost that can be seen or heard. Rates are in bit/s."""

    crf: float | None = None
    maxrate: int | None = None
    bitrate: int | None = None  # in place of both, with `passes`
    passes: TwoPasses | None = None
    stereo: bool = False  # more channels than two are mixed down
    sound_bitrate: int | None = None  # of each track that is converted
    converts_all_sound: bool = False  # even AAC
