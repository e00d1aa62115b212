"""The shipped vectors, and running a decoder on them."""

import hashlib
import io
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ..common.errors import InputError, SettingsError, StreamError
from ..common.video import Frame, VideoFormat
from ..decoder.reader import Reader
from ..media.base import ReadOptions
from ..media.uncompressed.y4m import Y4mSource
from .listing import listing_md5

FOLDER = Path(__file__).with_name("data") / "vectors"
MANIFEST = "manifest.json"
_MESSAGE_BYTES = 1000  # read from the end of what a failed decoder printed
_DETAIL_CHARACTERS = 160  # shown of its last line


class Outcome(Enum):
    PASS = "pass"
    FAIL = "fail"  # the decoder finished, and its pictures or its listing are wrong
    ERROR = "error"  # it gave up, crashed or left no readable output
    TIME_OUT = "time-out"


class VectorResult(NamedTuple):
    outcome: Outcome
    detail: str = ""


class Pictures(NamedTuple):
    """What a decoder made of a stream."""

    shape: str  # such as "64x48 420 8-bit"
    md5: list[str]  # of each frame's planes; 10-bit samples take two bytes, the low one first

    @classmethod
    def of(cls, video: VideoFormat, frames: Iterable[Frame]) -> "Pictures":
        shape = f"{video.width}x{video.height} {video.chroma.value} {video.bit_depth}-bit"
        stored = video.dtype.newbyteorder("<")
        digests = []
        for frame in frames:
            samples = b"".join(plane.astype(stored).tobytes() for plane in frame.planes)
            digests.append(hashlib.md5(samples, usedforsecurity=False).hexdigest())
        return cls(shape, digests)


@dataclass(frozen=True)
class ConformanceVector:
    name: str
    proves: str
    stream: bytes
    expected: Pictures
    listing_md5: str | None = None  # of all that it holds besides the pictures


@dataclass(frozen=True)
class DamagedVector:
    """It is no valid stream, so only a decoder that mends from parity is asked to decode it."""

    name: str
    proves: str
    stream: bytes
    original: ConformanceVector

    @property
    def as_vector(self) -> ConformanceVector:
        return replace(self.original, name=self.name, proves=self.proves, stream=self.stream)


def decode(stream: bytes) -> Pictures:
    """With this package's decoder."""
    with Reader(io.BytesIO(stream)) as reader:
        return Pictures.of(reader.format, reader)


def load_vectors(folder: Path = FOLDER) -> list[ConformanceVector]:
    return [
        ConformanceVector(
            entry["name"],
            entry["proves"],
            (folder / entry["file"]).read_bytes(),
            Pictures(entry["shape"], entry["md5"]),
            entry.get("listing_md5"),
        )
        for entry in _manifest(folder)["vectors"]
    ]


def load_damaged(folder: Path = FOLDER) -> list[DamagedVector]:
    originals = {vector.name: vector for vector in load_vectors(folder)}
    return [
        DamagedVector(
            entry["name"],
            entry["proves"],
            (folder / entry["file"]).read_bytes(),
            originals[entry["original"]],
        )
        for entry in _manifest(folder)["damaged"]
    ]


def _manifest(folder: Path) -> dict[str, list[dict[str, Any]]]:
    return json.loads((folder / MANIFEST).read_text("utf-8"))


def _save(vector: ConformanceVector | DamagedVector, folder: Path) -> dict[str, Any]:
    """Returns the start of its entry in the manifest."""
    file = f"{vector.name}.svmc"
    (folder / file).write_bytes(vector.stream)
    return {"name": vector.name, "file": file, "proves": vector.proves}


def save_vectors(
    vectors: Iterable[ConformanceVector], damaged: Iterable[DamagedVector], folder: Path
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    entries = []
    for vector in vectors:
        entry = _save(vector, folder) | vector.expected._asdict()
        if vector.listing_md5:
            entry["listing_md5"] = vector.listing_md5
        entries.append(entry)
    damaged_entries = [_save(each, folder) | {"original": each.original.name} for each in damaged]
    manifest = {"vectors": entries, "damaged": damaged_entries}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", "utf-8")


def compare(found: Pictures, expected: Pictures) -> VectorResult:
    if found.shape != expected.shape:
        return VectorResult(Outcome.FAIL, f"the pictures are {found.shape}, not {expected.shape}")
    if len(found.md5) != len(expected.md5):
        return VectorResult(Outcome.FAIL, f"{len(found.md5)} frames, not {len(expected.md5)}")
    wrong = [number for number, md5 in enumerate(found.md5) if md5 != expected.md5[number]]
    if wrong:
        counts = f"{len(wrong)} of {len(found.md5)}"
        return VectorResult(Outcome.FAIL, f"{counts} frames differ, from frame {wrong[0]}")
    return VectorResult(Outcome.PASS)


def check_own_decoder(vector: ConformanceVector) -> VectorResult:
    try:
        if vector.listing_md5 and listing_md5(vector.stream) != vector.listing_md5:
            return VectorResult(Outcome.FAIL, "the listing of tracks and notes differs")
        return compare(decode(vector.stream), vector.expected)
    except StreamError as error:
        return VectorResult(Outcome.ERROR, str(error))


class ExternalDecoder:
    """A command that decodes the file {input} to the y4m file {output}. No shell runs it."""

    def __init__(self, command: str, timeout: float) -> None:
        if "{input}" not in command or "{output}" not in command:
            raise SettingsError("the decoder's command must contain {input} and {output}")
        try:
            words = shlex.split(command, posix=os.name == "posix")
        except ValueError as error:
            raise SettingsError(f"the decoder's command cannot be read: {error}") from None
        if os.name != "posix":  # there, backslashes are kept, and the quotes with them
            words = [word.strip('"') for word in words]
        self._words = words
        self._timeout = timeout

    def check(self, vector: ConformanceVector) -> VectorResult:
        with tempfile.TemporaryDirectory(prefix="svmc-") as folder:
            source = Path(folder, f"{vector.name}.svmc")
            output = Path(folder, f"{vector.name}.y4m")
            source.write_bytes(vector.stream)
            words = [
                word.replace("{input}", str(source)).replace("{output}", str(output))
                for word in self._words
            ]
            with tempfile.TemporaryFile() as messages:
                status = self._run(words, messages)
                if status is None:
                    return VectorResult(Outcome.TIME_OUT, f"stopped after {self._timeout:g} s")
                if status:
                    ending = f"signal {-status}" if status < 0 else f"exit status {status}"
                    detail = f"{ending}: {_last_line(messages)}".rstrip(": ")
                    return VectorResult(Outcome.ERROR, detail)
            return _judge(output, vector.expected)

    def _run(self, words: list[str], messages: BinaryIO) -> int | None:
        """The exit status, or None at the time limit. Its own children do not outlive it."""
        try:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=messages,
                start_new_session=True,
            )
        except OSError as error:
            raise SettingsError(f"cannot run {words[0]}: {error.strerror}") from None
        try:
            return process.wait(self._timeout)
        except subprocess.TimeoutExpired:
            return None
        finally:
            if process.returncode is None:
                if sys.platform != "win32":
                    with suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                process.wait()


def _last_line(messages: BinaryIO) -> str:
    size = messages.seek(0, os.SEEK_END)
    messages.seek(max(size - _MESSAGE_BYTES, 0))
    text = messages.read().decode(errors="replace").strip()
    last = text.split("\n")[-1]
    return last[-_DETAIL_CHARACTERS:]


def _judge(output: Path, expected: Pictures) -> VectorResult:
    if not output.is_file():
        return VectorResult(Outcome.ERROR, "it wrote no output")
    try:
        with output.open("rb") as file:
            source = Y4mSource(output.name, file, ReadOptions(exact=True))
            return compare(Pictures.of(source.format, source.frames()), expected)
    except InputError as error:
        return VectorResult(Outcome.ERROR, str(error))
