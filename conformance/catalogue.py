"""The vectors. `python -m svmc.conformance.catalogue FOLDER` builds those it lacks.

The shipped files are the promise that each format keeps decoding: add to them, never replace one.
The `tracks-*` vectors of formats 1 and 2 are what release 0.2.0 wrote, so nothing here builds them.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from random import Random

from ..common.headers.formats import FORMAT_TOOLS
from ..common.picture.state import Mode
from ..common.stream import container
from ..common.stream.container import PacketType
from ..common.syntax.headers import MAX_OFFSET, MAX_REORDER
from ..common.syntax.sequence_header import mode_mask
from ..common.video import Chroma, Siting
from .generation.choices import DecisionOdds
from .generation.generator import FrameGenerator, pack_stream, random_stream
from .listing import listing_md5
from .suite import MANIFEST, ConformanceVector, decode, load_vectors, save_vectors
from .vectors.clamps import clamp_streams
from .vectors.coverage import features, required
from .vectors.designs import ATTEMPTS, CALM, WILD, VectorDesign, make_sequence
from .vectors.edited import edited_streams
from .vectors.encoded import encoded_streams
from .vectors.format_2 import format_2_designs
from .vectors.format_3 import format_3_designs
from .vectors.protected import damaged_vectors, protected_streams
from .vectors.slice_clamps import slice_clamp_designs

_RANDOM_VECTORS = (24, 12)  # by format
_EVERY_TOOL = frozenset(FORMAT_TOOLS[1]) - {"lossless"}


def _interlaced_designs(order: str) -> Iterator[VectorDesign]:
    for mode in sorted(set(Mode) - {Mode.INTRA, Mode.GMC}):
        name = mode.name.lower()
        tools = {"field", "bi-prediction"}
        if (mode + (order == "tff")) % 2:  # so that each mode has it in one of the two orders
            tools.add("fine-vectors")
        sequence = make_sequence(tools, order=order, modes=mode_mask({Mode.FRAME, mode}))
        shows = [f"{order} block={name}", f"mode={mode}", "kind=B", "bi_prediction=1"]
        proves = f"{mode.name} prediction from the past and the future, {order}"
        yield VectorDesign(
            f"mode-{name}-{order}", proves, sequence, shows, DecisionOdds(wild=0, merge=0.2)
        )
    yield VectorDesign(
        f"mode-mixed-{order}",
        f"All modes side by side, merged and recast, {order}",
        make_sequence(_EVERY_TOOL, (80, 64), order, merge_candidates=8),
        ["refinement=2", f"{order} block=gmc", f"{order} block=cr"],
        as_fields=0,
    )
    yield VectorDesign(
        f"field-pictures-{order}",
        f"Field and frame pictures that refer to each other, {order}",
        make_sequence(_EVERY_TOOL, (48, 48), order, merge_candidates=7),
        ["reference=7", f"{order} picture=frame", "parent=first field"],
        order=(0, 4, 2, 1, 3, 6, 5),
        as_fields=0.7,
    )


def _tool_designs() -> Iterator[VectorDesign]:
    """Each tool with as few others as it needs, so that a failure points at it."""
    yield VectorDesign("tool-none", "No optional tool: DC, one vector, the DCT", make_sequence(()))
    lossless = {"depth": 8, "max_transform_log": 5}
    for tool, others, profile, proves, shows in [
        ("maif", "", {}, "Filter sets of 8 taps, sent and inherited", "filter=3 filters=4"),
        ("motion-table", "", {}, "Flag columns, rows and escapes", "table_row=-1 table_row=0"),
        ("gmc", "bi-prediction", {}, "Warps of one and two references", "mode=10 warps=2"),
        ("cr", "gmc", {}, "CR skips beside GMC skips", "cr_skip=1 skip=1"),
        ("deblock", "", {"deblock_offset": 6}, "The deblocking filter", ""),
        ("wiener", "", {}, "ALF filters and their tiles", "wiener_tile=0 wiener_tile=1"),
        ("binary-split", "", {}, "Oblong blocks", "split=2 split=3"),
        ("transform-split", "", {}, "Halved transforms", "transform_split=1"),
        ("transform-choice", "", {}, "The six transform kinds", "transform_kind=5"),
        ("dependent-quant", "", {}, "Dependent quantisation", ""),
        ("angular", "", {}, "Planar and angular prediction", "direction=0 chroma_mode=2"),
        ("cfl", "angular", {}, "Chroma from luma", "chroma_mode=1"),
        ("temporal", "", {}, "Temporal candidates and predictors", "collocated=1"),
        (
            "nudge",
            "bi-prediction",
            {},
            "Merge with motion vector difference (MMVD)",
            "refinement=1",
        ),
        ("bi-prediction", "", {}, "Two hypotheses", "bi_prediction=1 predictor=2"),
        (
            "optical-flow",
            "bi-prediction",
            {},
            "Bi-directional optical flow (BDOF)",
            "kind=B bi_prediction=1",
        ),
        ("lossless", "angular", lossless, "The four lossless DPCM predictors", "transform_kind=3"),
    ]:
        sequence = make_sequence([tool, *others.split()], (80, 48), **profile)
        yield VectorDesign(f"tool-{tool}", proves, sequence, shows.split())
    yield VectorDesign(
        "tool-maif-6-taps",
        "Filter sets of 6 taps",
        make_sequence(["maif"], filter_taps=6, interpolation=1),
        ["filter=1"],
    )
    yield VectorDesign(
        "tool-gmc-samples",
        "Warping sample by sample, and GMC skips",
        make_sequence(["gmc"], (32, 32), warp_tile_log=0, interpolation=0),
        ["gmc skip"],
    )


def _format_designs() -> Iterator[VectorDesign]:
    for chroma in Chroma:
        for bits, depth, order in ((8, 8, "tff"), (8, 10, "progressive"), (10, 10, "bff")):
            sequence = make_sequence(_EVERY_TOOL, (53, 35), order, chroma.value, bits, depth=depth)
            proves = f"{chroma.value} at {bits} bits, worked at {depth}, at an odd size"
            yield VectorDesign(f"format-{chroma.value}-{bits}-{depth}", proves, sequence)
    for size in ((1, 1), (3, 131), (131, 2)):
        name = f"size-{size[0]}x{size[1]}"
        yield VectorDesign(
            name, "A picture thinner than a block", make_sequence(_EVERY_TOOL, size, "tff")
        )
    yield VectorDesign(
        "block-shapes",
        "Blocks from 8 to 64 on each side, over several superblocks",
        make_sequence(_EVERY_TOOL, (192, 128), merge_candidates=8),
        ["block=64x64", "block=64x8", "block=8x64"],
        DecisionOdds(wild=0, split=0.55),
        order=(0, 2, 1),
    )
    yield VectorDesign(
        "intra-directions",
        "Every intra direction",
        make_sequence({"angular", "binary-split", "transform-split"}, (96, 80), chroma="400"),
        [f"direction={n}" for n in range(67)],
        DecisionOdds(wild=0, intra=1, split=0.8, coded=0.8),
        order=range(6),
    )


def _extreme_designs() -> Iterator[VectorDesign]:
    largest = ["level=-32766", "level=32766", "last_position=1023"]
    for name, proves, tools, shows in [
        (
            "levels",
            "The largest levels in every transform",
            "transform-choice binary-split dependent-quant",
            largest,
        ),
        (
            "vectors",
            "Vectors far outside the picture",
            "field bi-prediction temporal nudge",
            ["longest vector"],
        ),
        (
            "taps",
            "The largest interpolation and ALF taps",
            "maif wiener",
            ["wiener_set=127", "wiener_set=-127", "filter=1"],
        ),
        ("warps", "The steepest warps", "gmc cr field field-pictures", ["slant=32768", "mode=10"]),
        (
            "samples",
            "Black beside white in intra prediction, BDOF and deblocking",
            "angular cfl bi-prediction optical-flow deblock",
            ["qp=0", "qp=63", "kind=B"],
        ),
    ]:
        for depth in (8, 10):
            sequence = make_sequence(tools.split(), (64, 64), "tff", bit_depth=depth, depth=depth)
            odds = replace(WILD, split=0.4, coded=0.9) if name == "levels" else WILD
            yield VectorDesign(f"extreme-{name}-{depth}", proves, sequence, shows, odds)
    yield VectorDesign(
        "extreme-deblocking",
        "Smooth pictures in which strong deblocking meets its limits",
        make_sequence(
            {"deblock", "angular"}, (128, 96), chroma="400", bit_depth=10, deblock_offset=-8
        ),
        odds=DecisionOdds(wild=0, split=0.8, intra=0.6),
    )
    yield VectorDesign(
        "extreme-packet",
        "A frame long enough for the 32-bit CRC",
        make_sequence({"transform-choice"}, (128, 96), chroma="444"),
        ["long packet"],
        DecisionOdds(wild=1, split=0.3, coded=1),
        order=(0,),
    )
    yield VectorDesign(
        "extreme-distances",
        "Sixteen held frames, reordering by 64, a reference 255 frames away",
        make_sequence({"bi-prediction", "temporal", "gmc"}, (8, 8), chroma="400"),
        ["retained=16", f"distance={MAX_OFFSET}"],
        DecisionOdds(wild=0.1),
        order=[0, MAX_REORDER + 1, *(n for n in range(1, MAX_OFFSET + 1) if n != MAX_REORDER + 1)],
    )
    yield VectorDesign(
        "extreme-payloads",
        "Payloads that are empty, short or noise",
        make_sequence(_EVERY_TOOL, (24, 16), "bff"),
        order=range(12),
        noise=1,
    )


def _container_streams() -> Iterator[tuple[str, str, bytes]]:
    sequence = make_sequence(_EVERY_TOOL, (24, 16))
    frames = FrameGenerator(sequence, Random(0), CALM, noise=0).frames((0, 2, 1))
    yield "container-empty", "A stream of no frames", pack_stream(sequence, [])
    video = replace(
        sequence.format,
        frame_rate=Fraction(30000, 1001),
        time_base=Fraction(1, 90000),
        pixel_aspect=Fraction(10, 11),
        full_range=True,
        matrix=1,
        primaries=9,
        transfer=16,
        siting=Siting.TOP_LEFT,
        rotation=90,
        mirrored=True,
    )
    described = replace(sequence, format=video, max_rate=10**6, buffer_size=10**6)
    timed = [replace(frame, timestamp=3003 * frame.number - 5) for frame in frames]
    proves = "Timestamps and display properties, which leave the samples alone"
    yield "container-properties", proves, pack_stream(described, timed)

    header = sequence.to_bytes() + b"later fields"
    stream = container.signature(1) + container.pack_sequence(header, 1)
    for frame, size in zip(frames, (0, 9, container.LONG_PAYLOAD), strict=True):
        stream += container.pack(container.OPTIONAL + frame.number, bytes(size))
        stream += container.pack_frame(frame)
    index = container.Index(3, (), len(stream))
    end = container.read_packet(container.pack_end(index), 0, 0)
    assert end
    stream += container.pack(PacketType.END, end.payload + b"later fields")
    yield "container-extended", "Optional packets and trailing fields are skipped", stream


def _random_streams(
    version: int, least: int, missing: set[str]
) -> Iterator[tuple[str, str, bytes]]:
    """The first few, and then only those that use something that no other does."""
    prefix = "" if version == 1 else f"v{version}-"
    for index in range(least + ATTEMPTS):
        if index >= least and not (missing and version > 1):
            return
        stream = random_stream((version << 32) + index, version=version)  # clear of `--generated`
        new = features(stream) & missing
        if new or index < least:
            yield f"{prefix}random-{index:02}", "Random headers and choices", stream
            missing -= new


def build_vectors(kept: list[ConformanceVector]) -> list[ConformanceVector]:
    """Those that are `kept` stay as they are, and the rest of the list follows them."""
    vectors = {vector.name: vector for vector in kept}

    def add(name: str, proves: str, stream: bytes, listing: str | None = None) -> None:
        vectors.setdefault(name, ConformanceVector(name, proves, stream, decode(stream), listing))

    designs = [*_tool_designs(), *_interlaced_designs("tff"), *_interlaced_designs("bff")]
    designs += [*_format_designs(), *_extreme_designs(), *format_2_designs(), *format_3_designs()]
    designs += slice_clamp_designs()
    for design in designs:
        if design.name not in vectors:
            add(design.name, design.proves, design.build())
    for made in (*_container_streams(), *encoded_streams(set(vectors)), *clamp_streams()):
        add(*made)
    for made in protected_streams():
        add(*made)
    for name, proves, stream in edited_streams(set(vectors)):
        add(name, proves, stream, listing_md5(stream))
    missing = required().difference(*(features(vector.stream) for vector in vectors.values()))
    for version, least in enumerate(_RANDOM_VECTORS, 1):
        for made in _random_streams(version, least, missing):
            add(*made)
    if missing:
        raise RuntimeError(f"no vector uses {sorted(missing)}")
    return list(vectors.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m svmc.conformance.catalogue")
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--replace", type=int, metavar="FORMAT", help="build anew those of an unreleased format"
    )
    options = parser.parse_args()
    shipped = load_vectors(options.folder) if (options.folder / MANIFEST).exists() else []
    kept = [each for each in shipped if each.stream[len(container.MAGIC)] != options.replace]
    built = build_vectors(kept)
    save_vectors(built, damaged_vectors({each.name: each for each in built}), options.folder)
