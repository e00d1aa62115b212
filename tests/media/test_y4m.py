import io
import random
from fractions import Fraction

import numpy as np
import pytest
from sample_files import equal_pictures, noise_frames, read_clip, write_clip
from svmc.common.errors import InputError
from svmc.common.video import Chroma, FieldOrder, Siting, VideoFormat
from svmc.media.base import ReadOptions
from svmc.media.uncompressed.y4m import Y4mSource


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def y4m(tags, frame_bytes=12, count=3, frame_header=b"FRAME\n"):
    frames = (frame_header + bytes([n]) * frame_bytes for n in range(count))
    return b"YUV4MPEG2 " + tags.encode() + b"\n" + b"".join(frames)


def read(data, file=io.BytesIO, start=0, count=None):
    warnings = []
    with Y4mSource("clip", file(data), ReadOptions(warn=warnings.append)) as source:
        return source.format, list(source.frames(start, count)), warnings


@pytest.mark.parametrize("file", [io.BytesIO, Pipe])
@pytest.mark.parametrize(
    ("tags", "frame_bytes", "expected"),
    [
        ("W4 H2 F25:1", 12, {"chroma": Chroma.YUV420, "siting": Siting.UNSPECIFIED}),
        ("C420jpeg F25:1 H2 W4", 12, {"siting": Siting.CENTER, "width": 4}),
        ("W4 H2 F25:1 C420mpeg2", 12, {"siting": Siting.LEFT}),
        (
            "W4 H2 F25:1 C420paldv Ib",
            12,
            {"siting": Siting.TOP_LEFT, "field_order": FieldOrder.BOTTOM_FIRST},
        ),
        ("W3 H3 F25:1 C420", 17, {"plane_shapes": ((3, 3), (2, 2), (2, 2))}),
        ("W4 H2 F25:1 Cmono XCOLORRANGE=FULL", 8, {"chroma": Chroma.MONO, "full_range": True}),
        ("W4 H2 F25:1 Cmono10", 16, {"chroma": Chroma.MONO, "bit_depth": 10}),
        ("W4 H2 F25:1 XYSCSS=422P10", 32, {"chroma": Chroma.YUV422, "bit_depth": 10}),
        (
            "W4  H2 F30000:1001 A0:0 I? \r",
            12,
            {"frame_rate": Fraction(30000, 1001), "pixel_aspect": None, "interlaced": False},
        ),
        ("W4 H2 F25:1 A16:15 XWHO=me X" + "z" * 5000, 12, {"pixel_aspect": Fraction(16, 15)}),
    ],
    ids=lambda value: str(value)[:30],
)
def test_headers_as_tools_write_them(tags, frame_bytes, expected, file):
    format, frames, warnings = read(y4m(tags, frame_bytes), file)
    assert {name: getattr(format, name) for name in expected} == expected
    assert [frame.planes[-1][-1, -1] & 255 for frame in frames] == [0, 1, 2]
    assert not warnings


def test_unknown_rate_is_assumed_aloud():
    format, _, warnings = read(y4m("W4 H2 F0:0"))
    assert format.frame_rate == 25
    assert "no frame rate" in warnings[0]


@pytest.mark.parametrize(
    ("flag", "order"), [(b"Ibii", "bff"), (b"ITii", "tff"), (b"I1pp", "progressive")]
)
def test_mixed_scan_follows_the_first_frame(flag, order):
    format, frames, _ = read(y4m("W4 H2 F25:1 Im", frame_header=b"FRAME " + flag + b" Xa=b\n"))
    assert (format.field_order.value, len(frames)) == (order, 3)


@pytest.mark.parametrize("file", [io.BytesIO, Pipe])
@pytest.mark.parametrize("cut", [1, 12, 13, 17])
def test_cut_last_frame_keeps_the_whole_ones(cut, file):
    _, frames, warnings = read(y4m("W4 H2 F25:1")[:-cut], file)
    assert len(frames) == 2
    assert warnings == ["clip is damaged: it ends inside frame 2, which is left out"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"YUV4MPEG2 W4 H2", "cut short"),
        (y4m("H2 F25:1"), "width"),
        (y4m("W-4 H2 F25:1"), "width"),
        (y4m("W0 H2 F25:1"), "outside"),
        (y4m("W99999 H99999 F25:1"), "outside"),
        (y4m("W4 H2 Fast"), "not a ratio"),
        (y4m("W4 H2 F99999999999:1"), "out of range"),
        (y4m("W4 H2 F25:1 C999"), "C999"),
        (y4m("W4 H2 F25:1", 13), "frame 1 does not start"),
        (y4m("W4 H2 F25:1", 5, 1), "first frame"),
        (y4m("W4 H2 F25:1") * 2, "second y4m header"),
        (y4m("W4 H2 F25:1 C420p10", 24, 6), "too large for 10 bits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_by_name(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("file", [io.BytesIO, Pipe])
def test_exact_range_past_uneven_frame_headers(file):
    data = y4m("W4 H2 F25:1", count=0)
    data += b"".join(b"FRAME" + b" X" * n + b"\n" + bytes([n]) * 12 for n in range(9))
    frames = read(data, file, start=4, count=3)[1]
    assert [(f.timestamp, f.planes[0][0, 0]) for f in frames] == [(4, 4), (5, 5), (6, 6)]
    assert read(data, file, start=20)[1] == []
    assert Y4mSource("clip", file(data), ReadOptions()).count_frames() == 9


def test_a_pipe_is_read_once():
    source = Y4mSource("clip", Pipe(y4m("W4 H2 F25:1")), ReadOptions())
    list(source.frames())
    with pytest.raises(InputError, match="only once"):
        source.frames()


@pytest.mark.parametrize("chroma", Chroma)
@pytest.mark.parametrize("depth", [8, 10])
def test_round_trip(tmp_path, chroma, depth):
    format = VideoFormat(
        width=7,
        height=5,
        chroma=chroma,
        bit_depth=depth,
        frame_rate=Fraction(24000, 1001),
        field_order=FieldOrder.BOTTOM_FIRST,
        pixel_aspect=Fraction(10, 11),
        full_range=True,
        siting=Siting.LEFT if (chroma, depth) == (Chroma.YUV420, 8) else Siting.UNSPECIFIED,
    )
    frames = noise_frames(format, 3)
    assert write_clip(tmp_path / "a.y4m", format, frames) == []
    format_read, frames_read, _ = read_clip(tmp_path / "a.y4m")
    assert format_read == format
    assert equal_pictures(frames_read, frames)


def test_fuzzed_files_give_valid_frames_or_one_line():
    rng = random.Random(1)
    colours = {"420jpeg": 36, "422p10": 96, "411": 40, "444alpha": 96, "mono16": 48, "440": 48}
    scraps = [b" ", b"\n", b":", b"0", b"9" * 30, b"\xff", b"\xb2", b" It", b" W", b" X", b"FRAME"]
    outcomes = {"read": 0, "refused": 0}
    for _ in range(4000):
        colour, frame_bytes = rng.choice(list(colours.items()))
        data = bytearray(y4m(f"W6 H4 F25:1 Im A1:1 C{colour} XCOLORRANGE=FULL", frame_bytes))
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(rng.choice([70, len(data)]) or 1)
            data[place : place + rng.choice([0, 1, 1, 4, 400])] = rng.choice(
                [*scraps, rng.randbytes(1)]
            )
        try:
            format, frames, _ = read(bytes(data), rng.choice([io.BytesIO, Pipe]))
        except InputError as error:
            assert "\n" not in str(error)
            outcomes["refused"] += 1
            continue
        outcomes["read"] += bool(frames)
        for frame in frames:
            assert tuple(plane.shape for plane in frame.planes) == format.plane_shapes
            assert all(
                p.dtype == format.dtype and not np.any(p >> format.bit_depth) for p in frame.planes
            )
    assert min(outcomes.values()) > 200
