"""The recordings and the streams in a folder."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...common.errors import InputError
from .split_recordings import earlier_part

# What lies beside recordings in a folder, and is none.
_NOT_RECORDINGS = {
    ".txt", ".md", ".nfo", ".log", ".json", ".xml", ".html", ".pdf", ".ini", ".db", ".md5",
    ".srt", ".vtt", ".ass", ".idx", ".sub", ".ifo", ".bup",
    ".cpi", ".clpi", ".mpl", ".mpls", ".bdm", ".bdmv", ".tdt", ".tid", ".moi", ".pgi",
    ".jpg", ".jpeg", ".png", ".heic", ".thm",
}  # fmt: skip


@dataclass
class Folder:
    recordings: list[str] = field(default_factory=list)  # one in several files goes by the first
    streams: list[str] = field(default_factory=list)
    passed_over: int = 0  # folders, texts and stills


def read_folder(path: str, *, recursive: bool) -> Folder:
    """Each list is sorted. Hidden files are left alone, and links to folders are not followed."""
    folder = Folder()
    for entry in _entries(path, recursive):
        suffix = os.path.splitext(entry.name)[1].lower()
        if not entry.is_file() or suffix in _NOT_RECORDINGS:
            folder.passed_over += 1
        elif suffix == ".svmc":
            folder.streams.append(entry.path)
        elif not earlier_part(entry.path):
            folder.recordings.append(entry.path)
    return folder


def _entries(path: str, recursive: bool) -> Iterator[os.DirEntry[str]]:
    try:
        entries = sorted(os.scandir(path), key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    for entry in entries:
        if entry.name.startswith(".") or entry.name.endswith(".svmc.chunks"):
            continue
        if recursive and entry.is_dir(follow_symlinks=False):
            yield from _entries(entry.path, recursive)
        else:
            yield entry
