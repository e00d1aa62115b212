"""The WebAssembly module of `painting`, from the cache when it has it."""

from ..jit.loader import Progress
from ..jit.standalone.program import WASM, cached, object_code
from ..jit.standalone.wasm_file import linked_module
from . import painting

_EXPORTS = ("reserve", "deinterlace", "colour")


def painter_module(progress: Progress | None = None) -> bytes:
    def make() -> bytes:
        kernels = {name: getattr(painting, name) for name in _EXPORTS}
        return linked_module(object_code(painting.__name__, kernels, WASM, progress), {})

    return cached(__name__, WASM, make)
