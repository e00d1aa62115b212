"""Which modules a kernel module depends on, found from the text alone, and hashes of them."""

import functools
import hashlib
import importlib.util
import re
from pathlib import Path

ROOT = __name__.partition(".")[0]
_RELATIVE_IMPORT = re.compile(rb"^from (\.[\w.]*\w) import", re.MULTILINE)
_KERNEL = re.compile(rb"^@kernel\s+def (\w+)", re.MULTILINE)


@functools.cache
def _path(module: str) -> Path:
    _, folder, *parts = module.split(".")
    spec = importlib.util.find_spec(f"{ROOT}.{folder}")
    assert spec and spec.origin
    return Path(spec.origin).parent.joinpath(*parts).with_suffix(".py")


@functools.cache
def text(module: str) -> bytes:
    path = _path(module)
    return path.read_bytes() if path.exists() else b""


@functools.cache
def _imports(module: str) -> list[str]:
    package = module.rpartition(".")[0]
    names = _RELATIVE_IMPORT.findall(text(module))
    return [importlib.util.resolve_name(name.decode(), package) for name in names]


@functools.cache
def closure(module: str) -> list[str]:
    """The module and all that it imports by `from .name import`, directly or not."""
    found, seen = [module], {module}
    for name in found:
        found += sorted(set(_imports(name)) - seen)
        seen.update(_imports(name))
    return found


@functools.cache
def kernel_symbols(module: str) -> list[str]:
    return [f"{module}.{name.decode()}" for name in _KERNEL.findall(text(module))]


def kernel_modules(root: str) -> list[str]:
    """Those in the closure that have machine code of their own, the longest first."""
    return sorted(filter(kernel_symbols, closure(root)), key=lambda name: -len(text(name)))


@functools.cache
def compiler_digest() -> str:
    """A hash of the kernel layer itself."""
    return digest(*(f"{__package__}.{path.stem}" for path in Path(__file__).parent.glob("*.py")))


@functools.cache
def _text_digest(module: str) -> bytes:
    return hashlib.sha256(text(module)).digest()


def digest(*modules: str) -> str:
    """A hash that changes with an edit to any of the modules or to anything they import."""
    names = sorted({name for module in modules for name in closure(module)})
    return hashlib.sha256(b"".join(map(_text_digest, names))).hexdigest()
