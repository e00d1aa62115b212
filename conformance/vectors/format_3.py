"""The generated vectors for the tool of format 3."""

from collections.abc import Iterator

from ...common.headers.formats import FORMAT_TOOLS
from .designs import WILD, VectorDesign, make_sequence


def format_3_designs() -> Iterator[VectorDesign]:
    yield VectorDesign(
        "v3-tool-soft-taps",
        "The soft taps at eighth samples, which overrule bilinear interpolation in chroma too",
        make_sequence(["soft-taps"], precision=3, interpolation=0),
        ["kind=P"],
    )
    yield VectorDesign(
        "v3-extreme-filters",
        "The largest changes to the soft taps",
        make_sequence(["soft-taps", "maif", "gmc"], warp_tile_log=0),
        ["filter=1", "filter_set=127"],
        WILD,
    )
    yield VectorDesign(
        "v3-format-420",
        "Every tool, the rare ones included",
        make_sequence(set(FORMAT_TOOLS[3]) - {"lossless"}, (53, 35), "tff"),
        ["palette=1", "block_copy=1", "filter=1"],
        order=(0, 4, 2, 1, 3),
    )
