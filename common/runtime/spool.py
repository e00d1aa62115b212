"""A queue whose length costs disk, not memory."""

import pickle
import tempfile
import threading
from collections import deque
from pathlib import Path
from typing import IO, Generic, TypeVar

Item = TypeVar("Item")
IN_MEMORY = 256  # items; tracks that are interleaved well never have more waiting


class Spool(Generic[Item]):
    """First in, first out. One thread may put while another takes."""

    def __init__(self, folder: Path | None = None) -> None:
        """`folder` is where a long queue goes, in place of the temporary one."""
        self._folder = folder
        self._first: deque[Item] = deque()
        self._file: IO[bytes] | None = None
        self._read = self._written = 0
        self._lock = threading.Lock()

    def put(self, item: Item) -> None:
        with self._lock:
            if self._read == self._written and len(self._first) < IN_MEMORY:
                self._first.append(item)
                return
            self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            self._file.seek(self._written)
            pickle.dump(item, self._file)
            self._written = self._file.tell()

    def peek(self) -> Item | None:
        with self._lock:
            if not self._first and self._file and self._read < self._written:
                self._file.seek(self._read)
                self._first.append(pickle.load(self._file))
                self._read = self._file.tell()
                if self._read == self._written:
                    self._read = self._written = 0
            return self._first[0] if self._first else None

    def take(self) -> Item | None:
        return None if self.peek() is None else self._first.popleft()

    def close(self) -> None:
        with self._lock:
            if self._file:
                self._file.close()
            self._file, self._read, self._written = None, 0, 0
