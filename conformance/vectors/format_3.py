"""The generated vectors for the tools of format 3."""

from collections.abc import Iterator

from ...common.headers.formats import FORMAT_TOOLS
from ...common.picture.joint_chroma import ROTATIONS
from ...common.video import Chroma
from ..generation.choices import DecisionOdds
from .designs import WILD, VectorDesign, make_sequence

_SLICES = {"lossless", "slices"}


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
        "v3-tool-amvr",
        "Each step of sent vectors, in frame and field modes and beside a motion table",
        make_sequence(["amvr", "field", "bi-prediction", "motion-table"], order="tff"),
        ["coarseness=1", "coarseness=2", "field_select", "table_row=0"],
    )
    yield from _ternary_designs()
    yield from _joint_chroma_designs()
    yield from _neural_designs()
    yield VectorDesign(
        "v3-format-420",
        "Every tool of blocks, the rare ones included",
        make_sequence(set(FORMAT_TOOLS[3]) - _SLICES, (53, 35), "tff"),
        ["palette=1", "block_copy=1", "filter=1", "neural_strength=3"],
        order=(0, 4, 2, 1, 3),
    )
    yield from _slice_designs()


def _ternary_designs() -> Iterator[VectorDesign]:
    tools = ["ternary-split", "binary-split"]
    yield VectorDesign(
        "v3-tool-ternary-split",
        "Splits in three, with intra blocks that read beyond their corners",
        make_sequence([*tools, "angular"], (256, 192), chroma="400"),
        ["split=4", "split=5"],
        DecisionOdds(wild=0, split=0.6, intra=1, coded=0.4),
        order=range(12),
    )
    yield VectorDesign(
        "v3-ternary-affine",
        "Affine motion that is taken over from blocks off the grid of their size",
        make_sequence([*tools, "affine"], (256, 128), chroma="400"),
        ["split=4", "split=5", "affine=1"],
        DecisionOdds(wild=0, split=0.55, intra=0, coded=0.2),
        order=range(6),
    )
    yield VectorDesign(
        "v3-ternary-middles",
        "Blocks off the grid of their size, in both loop filters",
        make_sequence(
            [*tools, "deblock", "neural-filter", "transform-split", "affine", "field"],
            (128, 64),
            "tff",
        ),
        ["split=4", "split=5", "affine=1", "neural_strength=2", "field_transform=1"],
        order=(0, 1, 2, 3),
    )


def _joint_chroma_designs() -> Iterator[VectorDesign]:
    yield VectorDesign(
        "v3-tool-joint-chroma",
        "Each rotation of a pair of chroma units, and the deblocking of Cr without levels",
        make_sequence(["joint-chroma", "deblock"], (72, 40)),
        [f"rotation={rotation}" for rotation in range(ROTATIONS)],
    )
    yield VectorDesign(
        "v3-extreme-joint-chroma",
        "The largest residuals rotated, in 4:4:4 blocks of several pairs and in fields",
        make_sequence(
            ["joint-chroma", "field", "angular", "cfl"], (64, 64), "bff", "444", max_transform_log=5
        ),
        ["rotation=1", "field_transform=1", "level=32766"],
        WILD,
    )


def _neural_designs() -> Iterator[VectorDesign]:
    yield VectorDesign(
        "v3-tool-neural-filter",
        "The neural filter in whole and cut tiles, between deblocking and ALF",
        make_sequence(["neural-filter", "deblock", "wiener", "transform-split"], (72, 104)),
        [f"neural_strength={strength}" for strength in range(4)],
        order=(0, 1),
    )
    yield VectorDesign(
        "v3-neural-fields",
        "The neural filter on luma alone, in field pictures and field blocks, at a depth of 8",
        make_sequence(
            ["neural-filter", "field", "field-pictures"], (40, 48), "bff", "422", depth=8
        ),
        ["neural_strength=2", "bff picture=top", "field_transform=1"],
    )
    yield VectorDesign(
        "v3-extreme-neural-filter",
        "Black beside white at the finest and the coarsest quantisers, which saturates the network",
        make_sequence(["neural-filter", "palette"], (40, 40), bit_depth=10),
        ["neural_strength=3", "qp=0", "qp=63"],
        WILD,
    )


def _slice_designs() -> Iterator[VectorDesign]:
    for chroma in Chroma:
        for bits, order in ((8, "tff"), (10, "progressive" if chroma.value == "444" else "bff")):
            yield VectorDesign(
                f"v3-slices-{chroma.value}-{bits}",
                f"Lossless slices of {chroma.value} at {bits} bits, at an odd size",
                make_sequence(_SLICES, (37, 35), order, chroma.value, bits, depth=10),
                [
                    "slices=2",
                    "sliced pictures=1",
                    "sliced pictures=2",
                    "slice mode=1",
                    "slice mode=7",
                ],
                order=(0, 1, 2),
            )
    yield VectorDesign(
        "v3-slices-references",
        "Four references from the past and the future, repeated slices, and switched scans",
        make_sequence({*_SLICES, "scan-switch"}, (40, 40), "tff", "400", depth=10),
        ["slice references=4", "slice mode=5", "repeated slice", "kind=B", "scan=bff in tff"],
        order=(0, 4, 2, 1, 3, 6, 5),
    )
    yield VectorDesign(
        "v3-slices-patterns",
        "Planes in which the table of patterns fills, and the features learn",
        make_sequence(_SLICES, (96, 64), depth=10),
        ["slices=1", "mostly patterns"],
        order=(0, 1),
        as_fields=0,
    )
    yield VectorDesign(
        "v3-slices-tall",
        "A frame so tall that its slices must have more than 32 rows",
        make_sequence(_SLICES, (1, 1100), chroma="400", depth=10),
        order=(0, 1),
    )
    for bits in (8, 10):
        yield VectorDesign(
            f"v3-extreme-slices-{bits}",
            "The largest weights and vectors, tiny alphabets, and black beside white",
            make_sequence(_SLICES, (48, 24), "tff", "422", bits, depth=10),
            ["slice predictors=16", "longest slice vector"],
            WILD,
        )
    for size in ((1, 1), (3, 131), (131, 2)):
        yield VectorDesign(
            f"v3-slices-{size[0]}x{size[1]}",
            "Slices that are thinner than their filters",
            make_sequence(_SLICES, size, "tff", depth=10),
            ["sliced pictures=2"],
        )
