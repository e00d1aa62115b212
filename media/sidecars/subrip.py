"""SubRip subtitles. FFmpeg's reader passes over what it cannot read; this one names the line."""

import os
import re
from dataclasses import dataclass, field

from ...common.errors import InputError
from ..base import Warn, ignore
from ..files import PathName
from .text import CLOCK, clock_time, line_error, read_text

# Some programs put the cue's place on screen after its times.
_TIMES = re.compile(rf"({CLOCK}) *(?:-+|[–—]) ?> *({CLOCK})(?:\s+[A-Za-z]\w*:.*)?")
_LIKE_TIMES = re.compile(r"-?\d+:\d+:\d+[,.:]\d+|.*\d:.*-->|.*--> *\d+:")
_EXAMPLE = "is not a cue's times, like 00:01:02,500 --> 00:01:04,000"


@dataclass
class Cue:
    start: int  # microseconds
    end: int
    lines: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(self.lines)


def read_subrip(path: PathName, encoding: str | None = None, warn: Warn = ignore) -> list[Cue]:
    """In the order of time, without those that would show nothing. Their numbers do not matter."""
    name = os.fspath(path)
    lines = [line.strip() for line in read_text(path, encoding, warn).split("\n")]
    filled = [(number, line) for number, line in enumerate(lines, 1) if line]
    cues: list[Cue] = []
    for index, (number, line) in enumerate(filled):
        next_number, next_line = filled[index + 1] if index + 1 < len(filled) else (0, "")
        follows_blank = number == 1 or not lines[number - 2]
        # A number is a cue's last words only if it follows them, and a blank line follows it.
        is_number = line.isdecimal() and (follows_blank or next_number == number + 1)
        if _LIKE_TIMES.match(line) or _TIMES.fullmatch(line):
            cues.append(_cue(name, number, line))
        elif is_number and (_LIKE_TIMES.match(next_line) or _TIMES.fullmatch(next_line)):
            continue
        elif line.isdecimal() and follows_blank and (not cues or cues[-1].lines):
            raise line_error(name, number, line, "is a cue's number, but no times follow it")
        elif cues:
            cues[-1].lines.append(line)
        elif not line.startswith("#"):
            raise line_error(name, number, line, _EXAMPLE)
    shown = [cue for cue in cues if cue.lines and cue.end > cue.start]
    if not shown:
        raise InputError(f"{name} holds no subtitles")
    return sorted(shown, key=lambda cue: cue.start)


def _cue(name: str, number: int, line: str) -> Cue:
    found = _TIMES.fullmatch(line)
    start, end = map(clock_time, found.groups()) if found else (None, None)
    if start is None or end is None:
        raise line_error(name, number, line, _EXAMPLE)
    if end < start:
        raise line_error(name, number, line, "ends before it starts")
    return Cue(start, end)
