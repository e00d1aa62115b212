from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from svmc.common.errors import StreamError, UnsupportedError
from svmc.common.headers.bits import code_field
from svmc.common.headers.formats import STREAM_TOOLS
from svmc.common.headers.sequence import SEQUENCE_FIELDS, SEQUENCE_SYNTAX
from svmc.common.picture.state import MAX_QP, MAX_VECTOR, Mode
from svmc.common.syntax.contexts import Start
from svmc.common.syntax.grain import Grain
from svmc.common.syntax.header_writer import HeaderWriter
from svmc.common.syntax.headers import (
    MAX_OFFSET,
    MAX_RETAINED,
    MAX_USED,
    WARPED_REFERENCES,
    FrameHeader,
    GlobalMotion,
    PictureHeader,
    Structure,
    link_pictures,
    structures,
)
from svmc.common.syntax.sequence_header import Profile, SequenceHeader
from svmc.common.syntax.weighted_prediction import MAX_GAIN, MAX_SHIFT, PredWeight
from svmc.common.video import Chroma, FieldOrder, Siting, VideoFormat

PLAIN = SequenceHeader(format=VideoFormat(width=1, height=1), flags=frozenset())
RICH = SequenceHeader(
    format=VideoFormat(
        width=8192, height=4320, chroma=Chroma.YUV422, bit_depth=10,
        frame_rate=Fraction(30000, 1001), time_base=Fraction(1, 90000),
        field_order=FieldOrder.BOTTOM_FIRST, pixel_aspect=Fraction(2**31 - 1, 2**31 - 2),
        full_range=True, matrix=9, primaries=255, transfer=0, siting=Siting.BOTTOM, rotation=270,
        mirrored=True,
    ),
    flags=frozenset(STREAM_TOOLS) - {"lossless", "slices"},
    profile=Profile(
        max_block_log=4, min_block_log=4, max_transform_log=3, precision=3, interpolation=0,
        filter_taps=6, merge_candidates=0, warp_tile_log=0, chroma_qp_offset=-12, modes=1022,
    ),
    max_rate=1 << 40,
    buffer_size=1 << 40,
)  # fmt: skip


@pytest.mark.parametrize("header", [PLAIN, RICH])
def test_a_sequence_header_reads_back_whole_or_not_at_all(header):
    data = header.to_bytes()
    assert SequenceHeader.parse(data) == SequenceHeader.parse(data + b"later fields") == header
    for size in range(len(data)):
        with pytest.raises(StreamError, match="ends before"):
            SequenceHeader.parse(data[:size])


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"profile": Profile(depth=9)}, "working depth"),
        ({"format": RICH.format, "profile": Profile(depth=8)}, "working depth"),
        ({"profile": Profile(max_transform_log=4)}, "largest transform"),
        ({"profile": Profile(filter_taps=7)}, "6 or 8 taps"),
        ({"profile": Profile(modes=1 << Mode.FIELD)}, "Frame or SPMC"),
        ({"profile": Profile(modes=1 << Mode.FRAME | 1 << Mode.INTRA)}, "not intra"),
        ({"flags": frozenset({"field"})}, "only interlaced"),
        ({"flags": frozenset({"lossless"})}, "lossless"),
    ],
)
def test_a_broken_rule_is_named(changes, rule):
    with pytest.raises(StreamError, match=rule):
        SequenceHeader.parse(replace(PLAIN, **changes).to_bytes())


@pytest.mark.parametrize(
    ("tools", "width", "height", "cause"),
    [(1 << 50, 1, 1, "flag 50.*newer"), (0, 8193, 1, "8193x1"), (0, 8192, 4321, "8192x4321")],
)
def test_what_is_past_this_release_is_refused(tools, width, height, cause):
    values = {name: getattr(PLAIN.record.header, name) for name in SEQUENCE_FIELDS}
    values |= {"tools": tools, "width": width, "height": height}
    writer = HeaderWriter()
    for name, value in values.items():
        syntax = SEQUENCE_SYNTAX[name]
        code_field(writer.coder, 0, value, syntax.code, syntax.base, syntax.low, syntax.high)
    with pytest.raises(UnsupportedError, match=cause):
        SequenceHeader.parse(writer.to_bytes())


GRAIN = Grain(9, 0, 11, (255, 0, 255, 3, 3, 0, 7))


def random_pred_weight(rng):
    step = int(rng.choice([1, 8]))
    gains, shifts = rng.integers(MAX_GAIN + 1, size=2), rng.integers(-MAX_SHIFT, MAX_SHIFT + 1, 3)
    numbers = gains[0], shifts[0], rng.choice(gains), *shifts[1:]
    return (
        PredWeight(*(int(n) // step * step for n in numbers))
        if rng.random() < 0.7
        else PredWeight()
    )


def random_frame_header(rng):
    reach = rng.choice([8, MAX_OFFSET])
    offsets = {*rng.integers(-reach, reach + 1, rng.integers(MAX_RETAINED)).tolist()} - {0}
    held = tuple(sorted(offsets, key=lambda offset: (offset > 0, abs(offset))))
    used = tuple(offset for offset in held if rng.random() < 0.4)[:MAX_USED]
    scan = rng.choice(list(FieldOrder))
    kinds, pictures = structures(scan, scan.value != "progressive" and rng.random() < 0.5), []
    for order, structure in enumerate(kinds):
        links, parent = link_pictures(kinds, order, used), rng.choice([None, *held, *[0] * order])
        warps = rng.integers(-MAX_VECTOR, MAX_VECTOR + 1, (rng.integers(WARPED_REFERENCES + 1), 4))
        pictures.append(
            PictureHeader(
                scan=scan,
                pred_weights=tuple(random_pred_weight(rng) for _ in links * int(rng.integers(2))),
                palette=rng.random() < 0.2,
                block_copy=rng.random() < 0.2,
                structure=structure,
                links=links,
                qp=int(rng.integers(MAX_QP + 1)),
                adaptive_qp=rng.random() < 0.5,
                parent=parent,
                start=None if parent is not None and rng.random() < 0.5 else Start(rng.integers(5)),
                collocated=int(len(links) > 1 and rng.random() < 0.5),
                warps=tuple(GlobalMotion(*warp) for warp in warps.tolist()[: len(links)]),
            )
        )
    return FrameHeader(
        held=held,
        used=used,
        kept=rng.random() < 0.5,
        pictures=tuple(pictures),
        lends=rng.choice([None, None, 0, 1]),
        grain=GRAIN if rng.random() < 0.3 else None,
        checksum=int(rng.integers(1 << 16)),
        first_size=3 * (len(kinds) - 1),
    )


def test_a_frame_header_reads_back():
    rng = np.random.default_rng(0)
    for _ in range(200):
        header = random_frame_header(rng)
        data = header.to_bytes(RICH)
        parsed = FrameHeader.parse(RICH, data + b"onetwo")
        assert parsed == replace(header, size=len(data))
        with pytest.raises(StreamError):
            FrameHeader.parse(RICH, data[: len(data) - 1 + header.first_size // 2])


@pytest.mark.parametrize(
    ("held", "used", "cause"),
    [
        (range(-1, -MAX_RETAINED - 1, -1), (), "holds over"),
        (range(1, MAX_USED + 2), range(1, MAX_USED + 2), "uses over"),
        ((200, 400), (), "frames away"),
    ],
)
def test_a_frame_header_past_the_limits(held, used, cause):
    """The same code writes and reads, so it refuses on both sides."""
    with pytest.raises(StreamError, match=cause):
        FrameHeader(held=tuple(held), used=tuple(used), kept=True).to_bytes(PLAIN)


def test_a_value_that_no_record_holds_is_refused_and_not_wrapped():
    with pytest.raises(StreamError, match="max_rate is"):
        replace(PLAIN, max_rate=(1 << 64) + 5).to_bytes()


def test_a_fault_names_its_field():
    with pytest.raises(StreamError, match="header's held_count is a huge number, outside 0 to"):
        FrameHeader.parse(PLAIN, bytes(40))
    with pytest.raises(StreamError, match="frame header ends before its qp"):
        FrameHeader.parse(PLAIN, b"\xff")
    with pytest.raises(UnsupportedError, match="flag 20, which format 1 lacks"):
        SequenceHeader.parse(RICH.to_bytes(), 1)


def test_mutated_headers_raise_only_stream_errors():
    rng, accepted = np.random.default_rng(1), 0
    for _ in range(300):
        for data, parse in [
            (RICH.to_bytes(), SequenceHeader.parse),
            (random_frame_header(rng).to_bytes(RICH), lambda data: FrameHeader.parse(RICH, data)),
        ]:
            at = rng.integers(len(data))
            patch = [rng.bytes(1), bytes(rng.integers(1, 40))][rng.integers(2)]
            with suppress(StreamError):
                accepted += bool(parse(data[:at] + patch + data[at + 1 :] + rng.bytes(60)))
    assert 0 < accepted < 600


def test_references_are_nearest_first_with_the_other_side_second():
    frame, fields = (Structure.FRAME,), (Structure.BOTTOM, Structure.TOP)
    assert [link.distance for link in link_pictures(frame, 0, (-1, -2, 4))] == [2, -8, 4]
    assert link_pictures(fields, 1, (-1,)) == (
        (0, Structure.BOTTOM, 1),
        (-1, Structure.TOP, 2),
        (-1, Structure.BOTTOM, 3),
    )
