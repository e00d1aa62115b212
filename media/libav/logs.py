"""Facts that PyAV has no attribute for in some release, but that FFmpeg will write to its log."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction

import av
import av.container
import av.logging

from ...common.video import Siting
from .filters import FilterChain

_LOCK = threading.Lock()  # FFmpeg's log settings are global


@contextmanager
def _logging() -> Iterator[None]:
    with _LOCK:
        level, skips = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(av.logging.INFO)
        av.logging.set_skip_repeated(False)
        try:
            yield
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skips)


@dataclass(frozen=True)
class FrameFacts:
    scan: str  # "P", "T" or "B"
    siting: Siting
    pixel_aspect: Fraction | None


def frame_facts(frame: av.VideoFrame) -> FrameFacts:
    show = FilterChain(frame, ["showinfo=checksum=0"])
    with _logging(), av.logging.Capture() as log:
        show(frame)
    text = " ".join(message for _, _, message in log)
    facts = dict(reversed(re.findall(r" (i|cl|sar):([\w/]+)", text)))
    sitings = {siting.value: siting for siting in Siting}
    across, down = map(int, facts.get("sar", "0/1").split("/"))
    return FrameFacts(
        facts.get("i", "P"),
        sitings.get(facts.get("cl", ""), Siting.UNSPECIFIED),
        Fraction(across, down) if across and down else None,
    )


@dataclass
class Listed:
    """A stream, as FFmpeg lists it."""

    kind: str
    codec: str
    programmes: list[int] = field(default_factory=list)
    crop: tuple[int, ...] = (0, 0, 0, 0)


def listing(container: av.container.InputContainer) -> tuple[dict[int, Listed], dict[int, dict]]:
    """Each stream by its index, also those found since opening, and each programme's tags."""
    with _logging():
        text = container.dumps_format()  # pyright: ignore[reportAttributeAccessIssue]
    streams: dict[int, Listed] = {}
    tags: dict[int, dict[str, str]] = {}
    programme, stream = None, None
    # Tags are indented further, line by line, so none can pass for one of these.
    for line in text.split("\n"):
        if found := re.match(r"  (?:Program (\d+)|No Program)", line):
            programme, stream = int(found[1]) if found[1] else None, None
        elif found := re.match(r"  Stream #0:(\d+)\S*: (\w+): (\w+)", line):
            stream = streams.setdefault(int(found[1]), Listed(found[2].lower(), found[3]))
            stream.programmes += [] if programme is None else [programme]
        elif stream and (found := re.fullmatch(r" {6}Frame Cropping: ([\d/]+)", line, re.I)):
            stream.crop = tuple(map(int, found[1].split("/")))
        elif (found := re.fullmatch(r" {6}(service_\w+) *: (.*)", line)) and programme is not None:
            tags.setdefault(programme, {})[found[1]] = found[2]
    return streams, tags
