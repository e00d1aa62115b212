"""Recordings that lie in several files: a DVD's title, and a camcorder's long take.

Both are one stream that was cut to fit a file system, so their bytes are simply read in a row.
"""

import os
import re

from ..transport.packets import clock_references

_TITLE_PART = re.compile(r"(vts_\d\d_)([1-9])(\.vob)", re.IGNORECASE)  # part 0 is the menu
_CLIP = re.compile(r"()(\d{5})(\.m2?ts)", re.IGNORECASE)
_EDGE = 1 << 20  # bytes at a clip's end or start, which hold several clock references
_LONGEST_STEP = 0.25  # seconds; a running clock is sent at least every 0.1


def files_of_recording(path: str) -> list[str]:
    """The file, and those that continue it."""
    files = [path]
    while (following := _neighbour(files[-1], 1)) and _continues(files[-1], following):
        files.append(following)
    return files


def earlier_part(path: str) -> str | None:
    """The file that this one continues."""
    before = _neighbour(path, -1)
    return before if before and _continues(before, path) else None


def _neighbour(path: str, step: int) -> str | None:
    folder, name = os.path.split(path)
    found = _TITLE_PART.fullmatch(name) or _CLIP.fullmatch(name)
    if not found:
        return None
    prefix, number, suffix = found.groups()
    other = f"{prefix}{int(number) + step:0{len(number)}}{suffix}"
    neighbour = os.path.join(folder, other)
    return neighbour if found.re.fullmatch(other) and os.path.isfile(neighbour) else None


def _continues(earlier: str, later: str) -> bool:
    """A camcorder numbers its takes alike, but starts the clock afresh for each."""
    if _TITLE_PART.fullmatch(os.path.basename(later)):
        return True
    try:
        with open(earlier, "rb") as file:
            file.seek(max(os.path.getsize(earlier) - _EDGE, 0))
            before = clock_references(file.read())
        with open(later, "rb") as file:
            after = clock_references(file.read(_EDGE))
    except OSError:  # reading the file by itself will name the cause
        return False
    return bool(before and after) and 0 < after[0] - before[-1] <= _LONGEST_STEP
