"""The files with which Node, or a page of one's own, decodes a stream."""

from ..decoder.standalone.builds import wasm_module
from ..jit.loader import Progress
from .bundle import bundle


def wasm_files(progress: Progress | None = None) -> dict[str, bytes]:
    """By name. `progress` hears of the modules that have to be compiled."""
    return {"svmc.wasm": wasm_module(progress), "decode.mjs": bundle("node/decode.js").encode()}
