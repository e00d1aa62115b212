"""The generated vectors for the tools of format 2."""

from collections.abc import Iterator
from dataclasses import replace

from ...common.headers.formats import FORMAT_TOOLS
from ...common.picture.motion.wedge import WEDGES
from ...common.syntax.weighted_prediction import MAX_GAIN, MAX_SHIFT
from ...common.video import Chroma
from ..generation.choices import DecisionOdds
from .designs import CALM, WILD, VectorDesign, make_sequence

_EVERY_TOOL = frozenset(FORMAT_TOOLS[2]) - {"lossless"}
_LARGE_SENT = DecisionOdds(wild=0, split=0.45, merge=0.35)
_MOSTLY_INTRA = DecisionOdds(wild=0, intra=0.7, split=0.7)
# Each tool, the others that it needs, what its vector proves, and the features that show it.
_TOOLS = [
    ("affine", "bi-prediction", "Affine terms, sent and carried to neighbours",
     "affine=1,merge=1", _LARGE_SENT),
    ("wedge", "", "Flat wedges, and wedges with lines", "wedge=1,wedge=2,wedge=40", CALM),
    ("coring", "wiener", "ALF with clipping taps", "wiener_tile=1", CALM),
    ("quant-switch", "dependent-quant", "Pictures with and without dependent quantisation",
     "plain_quant=0,plain_quant=1", CALM),
    ("light", "bi-prediction", "Weighted prediction", "gain=256", CALM),
    ("scan-switch", "field field-pictures", "Interlaced frames in a progressive stream",
     "scan=tff in progressive,scan=bff in progressive,progressive picture=top", CALM),
    ("pulldown", "", "Lent fields of both parities", "lends=0,lends=1", CALM),
    ("palette", "", "Palette units beside transforms", "palette=0,palette=1", CALM),
    ("block-copy", "deblock wiener", "Copies, and pictures with and without loop filters",
     "block_copy=1,copy picture=0", _MOSTLY_INTRA),
    ("grain", "", "Grain", "grain=progressive", CALM),
]  # fmt: skip
_EXTREMES = [
    ("slopes", "The largest affine terms, under every mode",
     "affine wedge field bi-prediction binary-split", ["affine=1"]),
    ("coring", "The largest ALF clipping taps", "coring wiener",
     ["wiener_set=127", "wiener_set=-127"]),
    ("light", "The largest gains and shifts", "light field field-pictures",
     [f"gain={MAX_GAIN}", "gain=0", f"shift={MAX_SHIFT}"]),
    ("screens", "Copies from outside the picture, and more colours than are remembered",
     "palette block-copy field binary-split transform-split", ["block_copy=1", "palette=1"]),
    ("grain", "The strongest grain, field by field", "grain pulldown", ["grain strength=255"]),
]  # fmt: skip


def format_2_designs() -> Iterator[VectorDesign]:
    for tool, others, proves, shows, odds in _TOOLS:
        sequence = make_sequence([tool, *others.split()], (80, 48))
        yield VectorDesign(f"v2-tool-{tool}", proves, sequence, shows.split(","), odds)
    formats = [("tff", 8), ("progressive", 8), ("bff", 10), ("tff", 10)]
    for chroma, (order, bits) in zip(Chroma, formats, strict=True):
        sequence = make_sequence(_EVERY_TOOL, (53, 35), order, chroma.value, bits)
        sequence = replace(sequence, format=replace(sequence.format, full_range=bits == 10))
        proves = f"Every tool, in {chroma.value} at {bits} bits"
        yield VectorDesign(
            f"v2-format-{chroma.value}",
            proves,
            sequence,
            ["palette=1", "block_copy=1"],
            order=(0, 4, 2, 1, 3),
        )
    yield VectorDesign(
        "v2-wedge-shapes",
        "Every wedge",
        make_sequence({"wedge", "binary-split"}, (128, 96), chroma="400"),
        [f"wedge={n}" for n in range(WEDGES)],
        DecisionOdds(wild=0, split=0.85, intra=0.02, coded=0.1),
        order=range(9),
    )
    yield VectorDesign(
        "v2-lossless",
        "Palettes and copies in a lossless stream",
        make_sequence({"lossless", "palette", "block-copy"}, depth=8, max_transform_log=5),
        ["palette=1", "block_copy=1"],
        _MOSTLY_INTRA,
    )
    for name, proves, tools, shows in _EXTREMES:
        for depth in (8, 10):
            sequence = make_sequence(tools.split(), (64, 64), "tff", bit_depth=depth, depth=depth)
            yield VectorDesign(
                f"v2-extreme-{name}-{depth}", proves, sequence, shows, replace(WILD, intra=0.3)
            )
