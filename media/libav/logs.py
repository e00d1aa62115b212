"""Facts that PyAV has no attribute for in some release, but that FFmpeg will write to its log."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

import av
import av.container

from ...common.errors import SvmcError
from ...common.video import Siting
from .filters import FilterChain
from .listening import Listening

# A language, which may be any text, stands between the number and the kind.
# FFmpeg 9 indents the streams of a group, such as a timecode and its video, by two more spaces.
_KINDS = "Video|Audio|Subtitle|Data|Attachment|Unknown"
_STREAM = rf"(?:  |    )Stream #0:(\d+)(?s:.*?): ({_KINDS}): (\w+)"


def _unexpected(what: str) -> SvmcError:
    """A guess here would lose a field order or a track without a word."""
    return SvmcError(
        f"PyAV {av.__version__} describes {what} in words that SVMC does not know; "
        "install a release of PyAV that pyproject.toml allows"
    )


@dataclass(frozen=True)
class FrameFacts:
    scan: str  # "P", "T" or "B"
    siting: Siting
    pixel_aspect: Fraction | None


def frame_facts(frame: av.VideoFrame) -> FrameFacts:
    show = FilterChain(frame, ["showinfo=checksum=0"])
    with Listening() as log:
        show(frame)
    text = " ".join(message for _, _, message in log)
    scan = re.search(r" i:([PTB])\b", text)
    siting = re.search(r" cl:(\w+)", text)
    aspect = re.search(r" sar:(-?\d+)/(\d+)", text)
    sitings = {each.value: each for each in Siting}
    if not (scan and aspect and siting and siting[1] in sitings):
        raise _unexpected("a frame")
    across, down = int(aspect[1]), int(aspect[2])
    pixel_aspect = Fraction(across, down) if across > 0 and down else None
    return FrameFacts(scan[1], sitings[siting[1]], pixel_aspect)


@dataclass
class Listed:
    """A stream, as FFmpeg lists it."""

    kind: str
    codec: str
    programmes: list[int] = field(default_factory=list)
    crop: tuple[int, ...] = (0, 0, 0, 0)


def listing(container: av.container.InputContainer) -> tuple[dict[int, Listed], dict[int, dict]]:
    """Each stream by its index, also those found since opening, and each programme's tags."""
    with Listening():
        text = container.dumps_format()  # pyright: ignore[reportAttributeAccessIssue]
    streams: dict[int, Listed] = {}
    tags: dict[int, dict[str, str]] = {}
    programme = None
    stream = None
    # Tags are indented further, line by line, so none can pass for one of these.
    for line in re.split(r"\n(?= |$)", text):
        if found := re.match(r"  (?:Program (\d+)|No Program)", line):
            programme = int(found[1]) if found[1] else None
            stream = None
        elif found := re.match(_STREAM, line):
            stream = streams.setdefault(int(found[1]), Listed(found[2].lower(), found[3]))
            stream.programmes += [] if programme is None else [programme]
        elif stream and (found := re.fullmatch(r" {6,8}Frame Cropping: ([\d/]+)", line, re.I)):
            stream.crop = tuple(map(int, found[1].split("/")))
        elif (found := re.fullmatch(r" {6}(service_\w+) *: (.*)", line)) and programme is not None:
            tags.setdefault(programme, {})[found[1]] = found[2]
    if not streams.keys() >= {stream.index for stream in container.streams}:
        raise _unexpected("a file's streams")
    return streams, tags
