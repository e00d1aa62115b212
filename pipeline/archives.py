"""A folder of streams beside a folder of sources: which belongs to which, and what is done."""

import os
from collections.abc import Sequence
from contextlib import suppress

from ..common.errors import SvmcError
from ..common.tracks.provenance import Fingerprint, Provenance
from ..decoder.reader import Reader
from ..media.inputs.fingerprints import Fingerprinter
from ..media.inputs.playlists import listed_files
from ..media.inputs.source_bytes import JoinedFiles
from ..media.inputs.split_recordings import files_of_recording

_STEP = 1 << 20  # bytes


def is_done(source: str, stream: str) -> bool:
    """Whether a stream is finished, and was made from all of this source.

    The source is read only if it is newer than the stream. This checks no picture: `verify` does.
    """
    with suppress(SvmcError, OSError), Reader(stream) as reader:
        index = reader.tracks.file.index()
        if index.end >= reader.size:  # it had to be rebuilt, for want of an end packet
            return False
        provenance = reader.tracks.provenance()
        if provenance is None:  # it is older than fingerprints
            return True
        starts_late = provenance.reading.start[0] > 0
        if provenance.is_repaired or starts_late or not _has_size_of(source, provenance.source):
            return False
        is_newer = max(map(os.path.getmtime, _files(source))) > os.path.getmtime(stream)
        return not is_newer or _fingerprint(source) == provenance.source
    return False


def find_source(stream: str, place: str, sources: Sequence[str]) -> str | None:
    """`place` is the stream's path, moved to the sources' folder.

    Of the sources of that name, it is the one with the right size. Failing that, a renamed one is
    known by its fingerprint; and failing that too, the name alone decides.
    """
    stem = os.path.normpath(os.path.splitext(place)[0])
    named = [
        source
        for source in sources
        if stem in (os.path.normpath(source), os.path.normpath(os.path.splitext(source)[0]))
    ]
    wanted = _provenance_of(stream).source
    for source in named:
        if _has_size_of(source, wanted):
            return source
    for source in sources:
        if has_fingerprint(source, wanted):
            return source
    return named[0] if named else None


def has_fingerprint(source: str, fingerprint: Fingerprint | None) -> bool:
    """It reads the source only if that has the right size."""
    return _has_size_of(source, fingerprint) and _fingerprint(source) == fingerprint


def _provenance_of(stream: str) -> Provenance:
    with suppress(SvmcError), Reader(stream, strict=False) as reader:
        return reader.tracks.provenance() or Provenance()
    return Provenance()


def _files(source: str) -> list[str]:
    return [*files_of_recording(source), *listed_files(source)]


def _has_size_of(source: str, fingerprint: Fingerprint | None) -> bool:
    with suppress(SvmcError, OSError):
        return bool(fingerprint and fingerprint.count == sum(map(os.path.getsize, _files(source))))
    return False


def _fingerprint(source: str) -> Fingerprint:
    fingerprinter = Fingerprinter()
    with JoinedFiles(_files(source)) as file:
        while data := file.read(_STEP):
            fingerprinter.add_bytes(data)
    return fingerprinter.result()
