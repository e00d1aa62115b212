"""Compiled kernels on disk. A missing, damaged, read-only or unsafe cache only costs time."""

import contextlib
import hashlib
import os
import stat
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import platformdirs

MAX_FILES = 2000  # room for dozens of versions; the oldest go first
CODE, SURVEY = ".o", ".survey"  # the suffixes of its two kinds of file
_DIGEST_SIZE = 32


def folder() -> Path:
    return Path(os.environ.get("SVMC_CACHE") or platformdirs.user_cache_dir("svmc"))


def unsafe_part() -> Path | None:
    """The folder, or one above it, through which another user could plant code for us to run."""
    given = folder().absolute()
    for leaf in dict.fromkeys([given, Path(os.path.realpath(given))]):
        for path in (leaf, *leaf.parents):
            with contextlib.suppress(OSError):  # not made yet
                if _others_can_write(path.stat(), above=path != leaf):
                    return path
    return None


def _others_can_write(status: os.stat_result, *, above: bool = False) -> bool:
    """`above`: it is a folder on the way to the cache, and not the cache or a file in it."""
    if sys.platform == "win32":  # modes say nothing there; the default folder is the user's own
        return False
    owners = {0, os.geteuid()}
    if above:
        # In a user namespace the system's folders belong to the uid that stands for all unmapped
        # users. Any of those could own a file too, so the cache itself must still be ours.
        owners.add(os.stat("/").st_uid)
    if status.st_uid not in owners:
        return True
    if above and status.st_mode & stat.S_ISVTX:  # as /tmp: none can replace our entry
        return False
    by_group = status.st_mode & stat.S_IWGRP and not _is_private_group(status.st_gid)
    return bool(by_group or status.st_mode & stat.S_IWOTH)


def _is_private_group(number: int) -> bool:
    """Many systems give each user a group of their own, and let it write to all their files."""
    assert sys.platform != "win32"
    import grp
    import pwd

    try:
        group = grp.getgrgid(number)
        user = pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        return False
    return number != 0 and group.gr_name == user and set(group.gr_mem) <= {user}


def read(key: str, suffix: str = CODE) -> bytes | None:
    return read_all({key: key}, suffix).get(key)


def read_all(keys: Mapping[str, str], suffix: str = CODE) -> dict[str, bytes]:
    """The code under each of the keys that is there and sound, by the key's name."""
    found: dict[str, bytes] = {}
    start = os.path.join(folder(), "")
    for name, key in () if unsafe_part() else keys.items():
        with contextlib.suppress(OSError), open(f"{start}{key}{suffix}", "rb") as file:
            digest = file.read(_DIGEST_SIZE)
            code = file.read()
            if digest == _digest(key, code) and not _others_can_write(os.fstat(file.fileno())):
                found[name] = code
    return found


def write(key: str, code: bytes, suffix: str = CODE) -> None:
    with contextlib.suppress(OSError):
        partial = _made_folder() / f"{key}.{os.getpid()}.part"
        with open(partial, "wb", opener=lambda path, flags: os.open(path, flags, 0o644)) as file:
            file.write(_digest(key, code) + code)
        partial.replace(folder() / f"{key}{suffix}")
        ours = [path for path in folder().glob("svmc.*") if path.suffix in (CODE, SURVEY, ".part")]
        for path in sorted(ours, key=lambda path: path.stat().st_mtime)[:-MAX_FILES]:
            path.unlink()


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _made_folder() -> Path:
    for path in reversed((folder(), *folder().parents)):
        if not path.exists():
            path.mkdir(0o755, exist_ok=True)
    if part := unsafe_part():
        raise PermissionError(part)
    return folder()


@contextlib.contextmanager
def exclusive(module: str) -> Iterator[None]:
    """Keep other processes from compiling the module meanwhile, where locks can be had.

    All versions of a module share one empty lock file, so none need ever be removed.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            lock = stack.enter_context((_made_folder() / f"{module}.lock").open("w"))
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX)
        yield
