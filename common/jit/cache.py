"""Compiled kernels on disk. A missing, damaged or read-only cache only costs time."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import platformdirs

MAX_FILES = 2000  # room for dozens of versions; the oldest go first
_DIGEST_SIZE = 32


def folder() -> Path:
    return Path(os.environ.get("SVMC_CACHE") or platformdirs.user_cache_dir("svmc"))


def read(key: str) -> bytes | None:
    try:
        stored = (folder() / f"{key}.o").read_bytes()
    except OSError:
        return None
    code = stored[_DIGEST_SIZE:]
    return code if stored[:_DIGEST_SIZE] == _digest(key, code) else None


def write(key: str, code: bytes) -> None:
    with contextlib.suppress(OSError):
        partial = folder() / f"{key}.{os.getpid()}.part"
        partial.write_bytes(_digest(key, code) + code)
        partial.replace(folder() / f"{key}.o")
        ours = [path for path in folder().glob("svmc.*") if path.suffix in (".o", ".lock", ".part")]
        for path in sorted(ours, key=lambda path: path.stat().st_mtime)[:-MAX_FILES]:
            path.unlink()


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


@contextlib.contextmanager
def exclusive(key: str) -> Iterator[None]:
    """Keep other processes from compiling the same thing meanwhile, where locks can be had."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            folder().mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context((folder() / f"{key}.lock").open("w"))
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX)
        yield
