"""`svmc.verify`: checks a file or a folder of files, alone or against their sources."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from ...common.errors import InputError, SettingsError, SvmcError
from ...decoder.reader import Reader
from ...media.base import Warn, once
from ...media.files import STANDARD_STREAM, PathName
from ...media.inputs.folders import read_folder
from ..archives import find_source
from .against import verify_against
from .alone import verify_alone
from .findings import Finding, Grade
from .protection import protection_findings

Progress = Callable[[int, int | None], None]  # hears how many frames are checked, and of how many
FAILING = (Grade.MISSING, Grade.MENDABLE, Grade.DIFFERENT, Grade.DAMAGED)


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What `verify` has found. It is true if it is `ok`."""

    ok: bool
    status: Grade  # the worst, as a string such as "identical" or "damaged"
    exact: bool  # it is known to hold all of its source, unchanged
    file: str | None  # None stands for a source that has no copy in the archive
    source: str | None = None
    items: tuple[Finding, ...] = ()  # of a file
    files: tuple["Verification", ...] = ()  # of a folder
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.ok


def verify(
    path: PathName,
    source: PathName | None = None,
    *,
    exact: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check every packet and picture of a `.svmc` file or a folder, and compare with the source.

    Damage is a result, and no exception. With `exact`, only an exact copy is `ok`.
    """
    if not all(isinstance(each, str | os.PathLike) for each in (path, source or "")):
        raise SettingsError("verifying needs the paths of files or folders")
    path = os.fspath(path)
    source = None if source is None else os.fspath(source)
    if path == STANDARD_STREAM:
        raise InputError("verifying needs a file, not a pipe")
    if source == "":
        raise SettingsError("the source's name is empty; leave it out to check the file alone")
    warnings: list[str] = []
    checker = _Checker(
        exact, threads, once(warnings.append), progress or (lambda done, total: None)
    )
    if os.path.isdir(path):
        result = checker.check_archive(path, source)
    elif source and os.path.isdir(source):
        result = checker.check_file(path, _source_in(source, path))
    else:
        result = checker.check_file(path, source)
    return replace(result, warnings=tuple(warnings))


@dataclass
class _Checker:
    exact: bool
    threads: int | None
    warn: Warn
    progress: Progress
    _done: int = 0  # frames, as is the next
    _total: int | None = None
    _is_cancelled: bool = False

    def check_file(self, path: str, source: str | None) -> Verification:
        with Reader(path, threads=self.threads, strict=False) as reader:
            if source and os.path.exists(source) and os.path.samefile(path, source):
                raise SettingsError(f"{source} is the file itself; name what it was made from")
            self._total = self._total or len(reader)
            if source:
                found = verify_against(reader, source, self.warn, self._count_frame)
            else:
                found = verify_alone(reader, self._count_frame)
            of_parity = [*protection_findings(reader)]
        # Sound parity says nothing of how the file stands to its source.
        troubles = [each.status for each in of_parity if each.status in FAILING]
        status = Grade.worst([found.status, *troubles])
        return Verification(
            ok=status not in FAILING and (found.exact or not self.exact),
            status=status,
            exact=found.exact,
            file=path,
            source=source,
            items=(*found.findings, *of_parity),
        )

    def check_archive(self, folder: str, source_folder: str | None) -> Verification:
        if source_folder and not os.path.isdir(source_folder):
            raise SettingsError(
                f"the sources of a folder are a folder too, which {source_folder} is not"
            )
        streams = read_folder(folder, recursive=True).streams
        if not streams:
            raise InputError(f"{folder} holds no .svmc file")
        sources = read_folder(source_folder, recursive=True).recordings if source_folder else []
        self._total = sum(map(_length_of, streams))
        files = []
        for path in streams:
            source = None
            try:
                if source_folder:
                    place = os.path.join(source_folder, os.path.relpath(path, folder))
                    source = find_source(path, place, sources)
                files.append(self.check_file(path, source))
            except (SvmcError, OSError) as error:
                if self._is_cancelled:
                    raise
                files.append(_failure(path, source, Finding("file", Grade.DAMAGED, str(error))))
        # These matter most to someone who is about to delete the sources.
        used = {each.source for each in files}
        no_copy = Finding("recording", Grade.MISSING, "it has no copy in the archive")
        files += [_failure(None, source, no_copy) for source in sources if source not in used]
        return Verification(
            ok=all(each.ok for each in files),
            status=Grade.worst([each.status for each in files]),
            exact=all(each.exact for each in files),
            file=folder,
            source=source_folder,
            files=tuple(files),
        )

    def _count_frame(self) -> None:
        self._done += 1
        self._is_cancelled = True  # unless the call returns
        self.progress(self._done, self._total)
        self._is_cancelled = False


def _length_of(path: str) -> int:
    with suppress(SvmcError, OSError), Reader(path, strict=False) as reader:
        return len(reader)
    return 0


def _failure(path: str | None, source: str | None, finding: Finding) -> Verification:
    return Verification(
        ok=False, status=finding.status, exact=False, file=path, source=source, items=(finding,)
    )


def _source_in(folder: str, path: str) -> str:
    sources = read_folder(folder, recursive=True).recordings
    if len(sources) == 1:
        return sources[0]
    if found := find_source(path, os.path.join(folder, os.path.basename(path)), sources):
        return found
    raise InputError(f"{folder} holds no recording that {path} was made from")
