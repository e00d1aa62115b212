"""Takes a hostile stream through verify, repair, cut and join.

Each must do its work, or refuse in one line of our own and leave no file. A repair's result is
always valid. Cuts and joins copy frames unread, so theirs need be valid only if their inputs are.
"""

import io
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from random import Random

from ...common.errors import StreamError, SvmcError
from ...decoder.reader import Reader
from ...pipeline.editing.cutting import cut
from ...pipeline.editing.joining import join
from ...pipeline.repair import repair
from ...pipeline.verifying.checking import verify
from ..suite import Pictures


def run_edits(stream: bytes, valid_stream: bytes, rng: Random) -> Counter[str]:
    """The valid one is for a join."""
    with tempfile.TemporaryDirectory(prefix="svmc-") as folder:
        edits = _Edits(Path(folder), rng)
        hostile = edits.store("hostile", stream)
        valid = edits.store("valid", valid_stream)
        with suppress(StreamError):
            verify(hostile, threads=1)
        for source in filter(None, (hostile, edits.repair(hostile))):
            edits.cut(source)
            edits.join(rng.sample([source, rng.choice((source, valid))], 2))
        return edits.tally


class _Edits:
    def __init__(self, folder: Path, rng: Random) -> None:
        self.tally = Counter[str]()
        self._folder = folder
        self._rng = rng

    def store(self, name: str, stream: bytes) -> Path:
        path = self._folder / f"{name}.svmc"
        path.write_bytes(stream)
        return path

    def repair(self, source: Path) -> Path | None:
        if output := self._run("repairs", partial(repair, source, threads=1)):
            _check_excerpts(output, len(_pictures(output)))
        return output

    def cut(self, source: Path) -> None:
        before = _pictures_if_valid(source)
        count = len(before) if before else 3
        start = self._rng.randrange(count)
        end = self._rng.randint(start + 1, count)
        output = self._run("cuts", partial(cut, source, start=start, end=end, threads=1))
        if output and before:
            after = _pictures(output)
            if len(after) != end - start or (_is_lossless(source) and after != before[start:end]):
                raise AssertionError(f"the cut does not hold frames {start} to {end - 1}")
            self.tally["cuts checked"] += 1

    def join(self, sources: list[Path]) -> None:
        first, second = map(_pictures_if_valid, sources)
        output = self._run("joins", partial(join, sources))
        if output and first and second:
            if _pictures(output) != first + second:
                raise AssertionError("the join does not hold the pictures of its parts")
            self.tally["joins checked"] += 1

    def _run(self, name: str, write: Callable[[Path], object]) -> Path | None:
        """The new file, or None if it was refused."""
        files = set(self._folder.iterdir())
        output = self._folder / f"{len(files)}.svmc"
        try:
            write(output)
        except SvmcError as error:
            if len(str(error).splitlines()) != 1 or set(self._folder.iterdir()) != files:
                raise AssertionError("a refusal is not one line, or leaves a file") from error
            self.tally[f"{name} refused"] += 1
            return None
        self.tally[f"{name} written"] += 1
        return output


def _pictures(path: Path) -> list[str]:
    """Each frame's MD5, without grain. Raises StreamError at any fault, in pictures or tracks."""
    found = _outcome_of(path.read_bytes())
    if isinstance(found, StreamError):
        raise found
    return found


@lru_cache(maxsize=16)
def _outcome_of(stream: bytes) -> list[str] | StreamError:
    """One stream is the input of several edits, and often their output too."""
    try:
        return _decoded(stream)
    except StreamError as error:
        return error


def _decoded(stream: bytes) -> list[str]:
    with Reader(io.BytesIO(stream), threads=1, grain=False) as reader:
        pictures = Pictures.of(reader.format, reader)
        list(reader.tracks.attachments())
        list(reader.track_feed(reader.tracks.contents.tracks).until())
        if reader.tracks.file.index().end >= reader.size:
            raise StreamError("it has no seek index")
        return pictures.md5


def _check_excerpts(path: Path, count: int) -> None:
    with Reader(path) as reader:
        provenance = reader.tracks.provenance()
    if provenance and provenance.excerpts:
        numbers = chain.from_iterable(excerpt.frames for excerpt in provenance.excerpts)
        if list(islice(numbers, count + 1)) != list(range(count)):
            raise AssertionError("the repair's excerpts do not cover its frames")


def _pictures_if_valid(path: Path) -> list[str] | None:
    try:
        return _pictures(path)
    except StreamError:
        return None


def _is_lossless(path: Path) -> bool:
    with Reader(path) as reader:
        return reader.sequence.lossless
