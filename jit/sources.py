"""Which files a kernel module depends on, found from the text alone, and hashes of them.

A start without a cache runs this over all the codec's modules, so it uses patterns and no parser.
"""

import functools
import hashlib
import importlib.util
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

ROOT = __name__.partition(".")[0]
STARTED = time.time_ns() - 2_000_000_000  # before any file was read, even by a coarse clock
_IMPORT = re.compile(rb"\n(?:from ([\w.]+) )?import (\((?:#.*|[^)#])*\)|(?:\\\r?\n|.)*)")
_OUR_ORIGINS = (b".", ROOT.encode())
_NAME = re.compile(r"[\w.*]+")
_NOT_A_NAME = re.compile(r"#.*|\sas\s+\w+")
_KERNEL = re.compile(rb"\n@kernel\s+def (\w+)")
_DATA_FILE = re.compile(rb"""["']([\w.-]+\.json)["']""")


@functools.cache
def _folder(name: str) -> str | None:
    spec = importlib.util.find_spec(f"{ROOT}.{name}")
    return os.path.dirname(spec.origin) if spec and spec.origin else None


@functools.cache
def path_of(module: str) -> str | None:
    """The source of a module or package of ours, if there is one."""
    root, *parts = module.split(".")
    folder = _folder(parts[0]) if root == ROOT and parts else None
    if folder is None:
        return None
    stem = os.path.join(folder, *parts[1:])
    return next(filter(os.path.isfile, (f"{stem}.py", os.path.join(stem, "__init__.py"))), None)


@functools.cache
def text(module: str) -> bytes:
    path = path_of(module)
    if path is None:
        return b""
    with open(path, "rb", buffering=0) as file:
        return file.read()


@functools.cache
def _is_package(module: str) -> bool:
    path = path_of(module)
    return module == ROOT or (path is not None and path.endswith("__init__.py"))


def _statements(module: str) -> Iterator[tuple[str, list[str]]]:
    """For each top-level import: the module, and the names that are taken from it."""
    package = module if _is_package(module) else module.rpartition(".")[0]
    for origin, listed in _IMPORT.findall(b"\n" + text(module)):
        if origin and not origin.startswith(_OUR_ORIGINS):
            continue
        names = _NAME.findall(_NOT_A_NAME.sub("", listed.decode()))
        if not origin:
            yield from ((name, ["*"]) for name in names)
            continue
        origin = importlib.util.resolve_name(origin.decode(), package)
        yield origin, names
        if _is_package(origin):
            yield from ((f"{origin}.{name}", ["*"]) for name in names)


@functools.cache
def _imports(module: str) -> dict[str, list[str]]:
    """The names that a module takes from each other module of ours."""
    found: dict[str, list[str]] = {}
    for origin, names in _statements(module):
        if path_of(origin):
            found.setdefault(origin, []).extend(names)
    return found


@functools.cache
def _function_imports(module: str) -> list[str]:
    """Constants and classes start with a capital, and bring no machine code with them."""
    imports = _imports(module).items()
    return [origin for origin, names in imports if not all(name[0].isupper() for name in names)]


def _reach(module: str, neighbours: Callable[[str], Iterable[str]]) -> list[str]:
    found = [module]
    seen = {module}
    for name in found:
        if not seen.issuperset(neighbours(name)):
            found += sorted(set(neighbours(name)) - seen)
            seen.update(neighbours(name))
    return found


@functools.cache
def closure(module: str) -> list[str]:
    """The module and all of ours that it imports at its top level, directly or not."""
    return _reach(module, _imports)


@functools.cache
def callees(module: str) -> list[str]:
    """The part of the closure that the module's kernels can call."""
    return _reach(module, _function_imports)


@functools.cache
def kernel_symbols(module: str) -> list[str]:
    return [f"{module}.{name.decode()}" for name in _KERNEL.findall(text(module))]


def with_kernels(modules: list[str]) -> list[str]:
    """Those that have machine code of their own, the longest first."""
    return sorted(filter(kernel_symbols, modules), key=lambda name: -len(text(name)))


def _compiler_modules() -> list[str]:
    return [f"{__package__}.{path.stem}" for path in Path(__file__).parent.glob("*.py")]


@functools.cache
def compiler_digest() -> str:
    """A hash of the kernel layer itself."""
    return digest(*_compiler_modules())


def files_behind(module: str) -> list[str]:
    """All that its digest and the compiler's are made from."""
    names = {name for root in (module, *_compiler_modules()) for name in closure(root)}
    data = [str(file) for name in names for file in _data_files(name)]
    return sorted([*filter(None, map(path_of, names)), *data])


def _data_files(module: str) -> list[Path]:
    """The `.json` files beside a module that its text names."""
    path = path_of(module)
    if path is None or b".json" not in text(module):
        return []
    named = (Path(path).with_name(name.decode()) for name in _DATA_FILE.findall(text(module)))
    return [file for file in named if file.is_file()]


@functools.cache
def _own_digest(module: str) -> bytes:
    contents = [text(module), *(file.read_bytes() for file in _data_files(module))]
    return hashlib.sha256(b"\0".join(contents)).digest()


def digest(*modules: str) -> str:
    """A hash that changes with an edit to the modules, to what they import, or to their data."""
    names = sorted({name for module in modules for name in closure(module)})
    return hashlib.sha256(b"".join(map(_own_digest, names))).hexdigest()
