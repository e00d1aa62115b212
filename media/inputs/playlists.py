"""Lists that name other files: HLS playlists and FFmpeg's concat lists.

FFmpeg would follow them without a word, so they are read here first.
"""

import os
import re
import shlex
from collections.abc import Iterator

from ...common.errors import InputError

HEAD_SIZE = 8  # bytes that tell a list
LIST_FORMATS = ("hls", "concat", "dash", "imf")  # FFmpeg's names; only the first two are followed
_MAX_SIZE = 1 << 24
_MAX_DEPTH = 4
_SUFFIXES = {"hls": (".m3u8", ".m3u"), "concat": (".ffconcat", ".ffcat", ".concat", ".txt")}


def list_format(head: bytes) -> str | None:
    if head.startswith(b"#EXTM3U"):
        return "hls"
    return "concat" if head.startswith(b"ffconcat") else None


def listed_files(path: str, depth: int = 0) -> list[str]:
    """All that a file names, directly or through further lists; nothing if it is no list."""
    try:
        with open(path, "rb") as file:
            head = file.read(HEAD_SIZE)
            if (kind := list_format(head)) is None:
                return []
            lines = os.fsdecode(head + file.read(_MAX_SIZE)).splitlines()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not path.lower().endswith(_SUFFIXES[kind]):
        raise InputError(
            f"{path} is a list of other files, and no video; "
            f"to read those, give it a name that ends in {_SUFFIXES[kind][0]}"
        )
    if depth >= _MAX_DEPTH:
        raise InputError(f"{path} is a list that leads to lists without end")
    files = []
    for name in _hls_names(path, lines) if kind == "hls" else _concat_names(path, lines):
        if re.match(r"\w{2,}:", name):
            raise InputError(f"{path} names {name}, and only files on this machine are read")
        member = os.path.join(os.path.dirname(path), name)
        if not os.path.isfile(member):
            raise InputError(f"{path} names {member}, which is not there")
        files += [member, *listed_files(member, depth + 1)]
    return list(dict.fromkeys(files))


def _hls_names(path: str, lines: list[str]) -> Iterator[str]:
    has_segments = any(line.startswith("#EXTINF") for line in lines)
    if has_segments and not any(line.startswith("#EXT-X-ENDLIST") for line in lines):
        raise InputError(f"{path} is a live playlist, which has no end (it lacks #EXT-X-ENDLIST)")
    for line in map(str.strip, lines):
        if line.startswith("#EXT"):
            yield from re.findall(r'URI="([^"]*)"', line)
        elif line and not line.startswith("#"):
            yield line


def _concat_names(path: str, lines: list[str]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        if line.split()[:1] == ["file"]:
            try:
                yield shlex.split(line)[1]
            except (ValueError, IndexError):
                raise InputError(f"{path}: line {number} has no whole file name") from None
