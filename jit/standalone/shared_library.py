"""Links an object file as a shared library, with the system's own linker."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ..errors import KernelError

_DRIVERS = ("cc", "gcc", "clang")  # a C compiler knows where the linker and the C library are


def library_name(stem: str) -> str:
    return {"win32": f"{stem}.dll", "darwin": f"lib{stem}.dylib"}.get(sys.platform, f"lib{stem}.so")


def find_linker() -> list[str]:
    """The start of its command."""
    if given := shlex.split(os.environ.get("CC", ""), posix=os.name == "posix"):
        if not shutil.which(given[0]):
            raise KernelError(f"CC names {given[0]} as the linker, and there is no such program")
        return given
    if found := next(filter(shutil.which, _DRIVERS), None):
        return [found]
    raise KernelError(
        "a native library needs the system's linker, and there is no cc, gcc or clang; "
        "install one, or name it in CC"
    )


def _flags(name: str) -> list[str]:
    """Each gives the library its own name, so that a program finds it wherever it is put."""
    if sys.platform == "darwin":
        return ["-dynamiclib", f"-Wl,-install_name,@rpath/{name}"]
    return ["-shared"] if sys.platform == "win32" else ["-shared", f"-Wl,-soname,{name}"]


def linked_library(object_code: bytes, name: str, linker: list[str]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="svmc-") as folder:
        Path(folder, "kernels.o").write_bytes(object_code)
        command = [*linker, *_flags(name), "-o", name, "kernels.o"]
        result = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
        if result.returncode:
            cause = result.stderr.strip().partition("\n")[0] or f"exit status {result.returncode}"
            raise KernelError(f"{linker[0]} cannot link {name}: {cause}")
        return Path(folder, name).read_bytes()
