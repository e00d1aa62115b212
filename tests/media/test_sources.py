import os
import threading
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image
from sample_files import SHARED, equal_pictures, make_movie, needs_footage, ramp, read_clip
from svmc.common.errors import InputError, SettingsError
from svmc.common.video import Chroma, FieldOrder
from svmc.media.base import parse_rate
from svmc.media.opening import open_source
from svmc.media.pixels.colour import to_rgb
from svmc.media.pixels.layouts import Layout


def decoded_planes(path):
    with av.open(str(path)) as container:
        planes = next(container.decode(video=0)).planes
        return [
            np.frombuffer(p, np.uint8).reshape(p.height, -1)[:, : p.width].copy() for p in planes
        ]


@pytest.mark.parametrize(
    ("name", "size", "rate", "layout"),
    [
        ("foreman_352x288_30.yuv", (352, 288), 30, "yuv420p"),
        ("Bus_16x8_29.97fps_10bit_422.yuv", (16, 8), Fraction(30000, 1001), "yuv422p10le"),
        ("a_16x8_59.94.yuv", (16, 8), Fraction(60000, 1001), "yuv420p"),
        ("a_16x8_444.yuv", (16, 8), 25, "yuv444p"),
        ("a_16x8_10bit.yuv", (16, 8), 25, "yuv420p10le"),
        ("a-16x8-50-yuv444p10le.yuv", (16, 8), 50, "yuv444p10le"),
        ("akiyo_qcif.yuv", (176, 144), 25, "yuv420p"),
    ],
)
def test_raw_video_is_described_by_its_name(tmp_path, name, size, rate, layout):
    (tmp_path / name).write_bytes(bytes(2 * Layout.named(layout).frame_bytes(*size)))
    format, frames, warnings = read_clip(tmp_path / name)
    assert (format.width, format.height, format.frame_rate) == (*size, rate)
    assert (Layout.of(format).name, len(frames)) == (layout, 2)
    assert len(warnings) == 1 and layout in warnings[0]


def test_flags_beat_the_name_and_a_wrong_size_is_noticed(tmp_path):
    path = tmp_path / "a_16x8_30.yuv"
    path.write_bytes(bytes(100))
    format, frames, warnings = read_clip(
        path, size=(6, 5), pixel_format="gray", frame_rate=Fraction(12)
    )
    assert (format.plane_shapes, format.frame_rate, len(frames)) == (((5, 6),), 12, 3)
    assert len(warnings) == 1 and "size and pixel format" in warnings[0]


@pytest.mark.parametrize(
    ("pixel_format", "data", "planes"),
    [
        ("nv12", [1, 2, 3, 4, 5, 6], [[[1, 2], [3, 4]], [[5]], [[6]]]),
        ("uyvy422", [5, 1, 7, 2, 6, 3, 8, 4], [[[1, 2], [3, 4]], [[5], [6]], [[7], [8]]]),
        ("gray10be", [1, 0, 0, 2, 0, 3, 3, 255], [[[256, 2], [3, 1023]]]),
    ],
)
def test_packed_raw_video_is_only_rearranged(tmp_path, pixel_format, data, planes):
    (tmp_path / "a.yuv").write_bytes(bytes(data))
    _, frames, _ = read_clip(tmp_path / "a.yuv", size=(2, 2), pixel_format=pixel_format, exact=True)
    assert [plane.tolist() for plane in frames[0].planes] == planes


def test_12_bits_are_rounded_unless_that_is_forbidden(tmp_path):
    path = tmp_path / "a_2x2_gray12le.yuv"
    path.write_bytes(np.array([0, 5, 6, 4095], "<u2").tobytes())
    _, frames, warnings = read_clip(path)
    assert frames[0].planes[0].tolist() == [[0, 1], [2, 1023]]
    assert "12-bit grey is rounded to 10-bit grey" in warnings[-1]
    with pytest.raises(InputError, match="losslessly"):
        read_clip(path, exact=True)


@pytest.mark.parametrize(("order", "rows"), [("progressive", [1, 1, 2, 2]), ("tff", [1, 2, 1, 2])])
def test_chroma_rows_are_doubled_within_each_field(tmp_path, order, rows):
    path = tmp_path / "a_1x4_yuv440p.yuv"
    path.write_bytes(bytes([0, 0, 0, 0, 1, 2, 1, 2]))
    _, frames, _ = read_clip(path, field_order=FieldOrder(order), exact=True)
    assert frames[0].planes[1].ravel().tolist() == rows


def test_dv_keeps_every_chroma_sample(tmp_path):
    path = make_movie(
        tmp_path / "a.dv", "dvvideo", "yuv411p", 2, (720, 480), rate=Fraction(30000, 1001)
    )
    format, frames, warnings = read_clip(path, exact=True)
    assert (format.chroma, format.field_order) == (Chroma.YUV422, FieldOrder.BOTTOM_FIRST)
    assert format.frame_rate == Fraction(30000, 1001)
    luma, blue, _ = decoded_planes(path)
    assert np.array_equal(frames[0].planes[0], luma)
    assert np.array_equal(frames[0].planes[1][:, ::2], blue)
    assert len(warnings) == 1 and "4:1:1 is converted to 8-bit 4:2:2" in warnings[0]


def test_numbered_images_come_back_exactly(tmp_path):
    pictures = np.random.default_rng(0).integers(0, 256, (3, 9, 11, 3), np.uint8)
    for number, picture in zip((98, 99, 101), pictures, strict=True):
        Image.fromarray(picture).save(tmp_path / f"shot{number}.png")
    format, frames, warnings = read_clip(tmp_path / "shot%d.png", exact=True)
    assert np.array_equal([to_rgb(frame, format) for frame in frames], pictures)
    assert [frame.timestamp for frame in frames] == [0, 1, 2]
    assert "lacks 1 of" in warnings[0] and "RGB is converted" in warnings[1]


def test_transparency_is_a_loss_only_where_there_is_some(tmp_path):
    for alpha in (255, 100):
        Image.new("RGBA", (4, 4), (9, 9, 9, alpha)).save(tmp_path / f"{alpha}.png")
    assert len(read_clip(tmp_path / "255.png", exact=True)[1]) == 1
    assert "transparency" in read_clip(tmp_path / "100.png")[2][-1]
    with pytest.raises(InputError, match="transparency"):
        read_clip(tmp_path / "100.png", exact=True)


def test_gif_keeps_its_colours_and_delays(tmp_path):
    images = [Image.fromarray(ramp(32, 24, n)).quantize(64) for n in range(3)]
    delays = [100, 500, 100]
    images[0].save(tmp_path / "a.gif", save_all=True, append_images=images[1:], duration=delays)
    format, frames, _ = read_clip(tmp_path / "a.gif")
    assert [float(frame.timestamp * format.tick) for frame in frames] == [0, 0.1, 0.6]
    assert np.array_equal(to_rgb(frames[2], format), images[2].convert("RGB"))


def test_variable_timestamps_start_at_zero(tmp_path):
    path = make_movie(
        tmp_path / "a.mkv", "ffv1", "yuv420p", 4, times=[500, 540, 900, 910], audio=True
    )
    format, frames, warnings = read_clip(path)
    assert [frame.timestamp * format.tick * 1000 for frame in frames] == [0, 40, 400, 410]
    assert warnings == []
    format, frames, _ = read_clip(path, frame_rate=Fraction(10))
    assert [frame.timestamp * format.tick * 10 for frame in frames] == [0, 1, 2, 3]


@pytest.fixture(scope="module")
def broadcast(tmp_path_factory):
    path = tmp_path_factory.mktemp("capture") / "a.ts"
    return make_movie(path, "mpeg2video", "yuv420p", 36, (160, 96), g="9", bf="2", b="2M")


def test_ranges_equal_a_full_read(broadcast):
    with open_source(broadcast) as source:
        whole = list(source.frames())
        assert len(whole) == source.count_frames() == 36
        for start, count in [(0, 2), (13, 7), (34, 9), (50, 1)]:
            part, expected = list(source.frames(start, count)), whole[start : start + count]
            assert equal_pictures(part, expected)
            assert [f.timestamp for f in part] == [f.timestamp for f in expected]


def test_capture_that_starts_in_mid_group(broadcast, tmp_path):
    data = broadcast.read_bytes()
    (tmp_path / "a.ts").write_bytes(data[len(data) // 3 + 5 :])
    _, frames, warnings = read_clip(tmp_path / "a.ts")
    assert 9 <= len(frames) < 30
    assert equal_pictures(frames, read_clip(broadcast)[1][-len(frames) :])
    assert "mid-group" in warnings[0]


def test_capture_with_damaged_packets(broadcast, tmp_path):
    data = broadcast.read_bytes()
    middle = len(data) // 376 * 188
    (tmp_path / "a.ts").write_bytes(data[:middle] + data[middle + 188 * 3 :])
    _, frames, warnings = read_clip(tmp_path / "a.ts")
    assert len(frames) >= 33
    assert "is damaged: the broadcast has lost packets" in warnings[0]


def test_size_change_is_scaled_or_refused_and_time_goes_on(tmp_path):
    parts = [make_movie(tmp_path / f"{w}.ts", "libx264", "yuv420p", 4, (w, 48)) for w in (64, 96)]
    (tmp_path / "a.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    format, frames, warnings = read_clip(tmp_path / "a.ts")
    assert {frame.planes[0].shape for frame in frames} == {(48, 64)}
    assert [frame.timestamp * format.tick * 25 for frame in frames] == list(range(8))
    assert any("size changes from 64x48 yuv420p to 96x48 yuv420p at frame 4" in w for w in warnings)
    with pytest.raises(InputError, match="size changes"):
        read_clip(tmp_path / "a.ts", exact=True)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_a_pipe_gives_what_the_file_gives(tmp_path, suffix):
    path, pipe = make_movie(tmp_path / f"a.{suffix}", "libx264", "yuv420p"), tmp_path / "pipe"
    os.mkfifo(pipe)
    writer = threading.Thread(target=pipe.write_bytes, args=[path.read_bytes()], daemon=True)
    writer.start()
    (format, frames, _), (file_format, file_frames, _) = read_clip(pipe), read_clip(path)
    assert format == file_format
    assert equal_pictures(frames, file_frames)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("gone.mp4", None, "does not exist"),
        ("gone%03d.png", None, "no file matches"),
        (".", None, "is a folder"),
        ("a.mp4", b"", "is empty"),
        ("a.mp4", b"<html>not found</html>", "not a video file"),
        ("a.txt", b"Dear diary,\n" * 300, "not a video file"),
        ("a.png", b"not a picture", "no picture|not a video file"),
        ("a.svmc", b"SVMC\x01", "SVMC stream already"),
        ("a.yuv", bytes(99), "--size"),
        (
            "a.au",
            b".snd\0\0\0\x18\0\0\0\x40\0\0\0\x01\0\0\x1f\x40\0\0\0\x01" + bytes(64),
            "no video",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_video_is_refused_by_name(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_clip(tmp_path / name)


@pytest.mark.parametrize("rate", ["0", "-5", "1/0", "fast", "nan", "1e99"])
def test_bad_rates(rate):
    with pytest.raises(SettingsError):
        parse_rate(rate)


@needs_footage
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "bff_field_pictures_576i.ts",
            {"field_order": FieldOrder.BOTTOM_FIRST, "pixel_aspect": Fraction(16, 15)},
        ),
        ("mpeg2_422_720x608i.m2v", {"field_order": FieldOrder.TOP_FIRST, "chroma": Chroma.YUV422}),
        ("fullrange_518x488.mp4", {"full_range": True, "matrix": 1}),
        (
            "odd_496x241_422p10.mov",
            {"height": 241, "bit_depth": 10, "frame_rate": Fraction(14587, 1000)},
        ),
        (
            "rotation_and_sar.mov",
            {"rotation": 90, "mirrored": False, "pixel_aspect": Fraction(1, 2)},
        ),
    ],
)
def test_real_files_describe_themselves(name, expected):
    format, frames, _ = read_clip(SHARED / "odd" / name, 1)
    assert {key: getattr(format, key) for key in expected} == expected
    assert tuple(plane.shape for plane in frames[0].planes) == format.plane_shapes
