"""The kernels of the codec's sides: loading them ahead of use, and telling versions apart."""

from typing import Literal

from ...jit import loader, sources
from ...jit.errors import KernelError
from ..errors import SvmcError

Side = Literal["decoder", "encoder", "lossless encoder"]
ROOTS = {
    "decoder": f"{sources.ROOT}.decoder.stream",
    "encoder": f"{sources.ROOT}.encoder.sequence",
    "lossless encoder": f"{sources.ROOT}.encoder.lossless.sequence",
}


def prepare(side: Side, progress: loader.Progress | None = None) -> None:
    """Load one side's kernels now. `progress(done, total)` is called only if any need compiling."""
    try:
        loader.load(ROOTS[side], progress)
    except KernelError as error:
        raise SvmcError(str(error)) from None


def source_digest() -> str:
    """A hash of the codec's sources: equal hashes code a clip to equal bytes."""
    return sources.digest(*ROOTS.values())
