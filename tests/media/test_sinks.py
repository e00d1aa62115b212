import os
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image
from sample_files import equal_pictures, noise_frames, ramp, read_clip, write_clip
from svmc.common.errors import OutputError
from svmc.common.video import Chroma, FieldOrder, Frame, Siting, VideoFormat
from svmc.media.files import output_file
from svmc.media.pixels.colour import from_rgb, rgb_format, to_rgb
from svmc.media.recording import Description

PLAIN = VideoFormat(width=32, height=24)
RICH = replace(
    PLAIN,
    time_base=Fraction(1, 1000),
    field_order=FieldOrder.BOTTOM_FIRST,
    pixel_aspect=Fraction(64, 45),
    full_range=True,
    matrix=9,
    primaries=9,
    transfer=16,
    siting=Siting.TOP_LEFT,
    rotation=270,
    mirrored=True,
)
TIMES = [0, 40, 300, 340]


def timed_frames():
    return [Frame(f.planes, time) for f, time in zip(noise_frames(RICH, 4), TIMES, strict=True)]


@pytest.mark.parametrize("kind", ["mkv", "mp4"])
def test_movies_hold_every_property(tmp_path, kind):
    write_clip(tmp_path / f"a.{kind}", RICH, timed_frames())
    format, frames, _ = read_clip(tmp_path / f"a.{kind}")
    assert replace(format, time_base=RICH.time_base, frame_rate=RICH.frame_rate) == RICH
    assert [frame.timestamp * format.tick * 1000 for frame in frames] == TIMES


@pytest.mark.parametrize(
    ("chroma", "depth", "size"),
    [
        ("400", 10, (1, 1)),
        ("420", 8, (33, 17)),
        ("422", 10, (17, 33)),
        ("444", 8, (5, 40)),
        ("420", 8, (2, 16)),
        ("420", 10, (64, 3)),
    ],
)
def test_mkv_is_exact(tmp_path, chroma, depth, size):
    format = VideoFormat(width=size[0], height=size[1], chroma=Chroma(chroma), bit_depth=depth)
    frames = noise_frames(format, 3)
    assert write_clip(tmp_path / "a.mkv", format, frames) == []
    assert equal_pictures(read_clip(tmp_path / "a.mkv")[1], frames)


@pytest.mark.parametrize("chroma", [Chroma.MONO, Chroma.YUV420, Chroma.YUV444])
def test_mp4_is_what_ordinary_players_play(tmp_path, chroma):
    format = VideoFormat(width=63, height=47, chroma=chroma, bit_depth=10)
    frame = from_rgb(ramp(63, 47, 0), format)
    (warning,) = write_clip(tmp_path / "a.mp4", format, [frame])
    assert "8-bit 4:2:0, padded to 64x48" in warning
    written, (back,), _ = read_clip(tmp_path / "a.mp4")
    assert (written.chroma, written.bit_depth) == (Chroma.YUV420, 8)
    assert np.abs(to_rgb(back, written)[:47, :63].astype(int) - to_rgb(frame, format)).mean() < 5


@pytest.mark.parametrize(
    ("degrees", "flip"), [(90, False), (180, False), (0, True), (90, True), (270, True)]
)
def test_orientation_agrees_with_pyav(tmp_path, degrees, flip):
    """PyAV turns anticlockwise and then mirrors; we mirror and then turn clockwise."""
    picture = ramp(32, 16, 0)
    with av.open(str(tmp_path / "a.mov"), "w") as container:
        stream = container.add_stream("png", 25, width=32, height=16, pix_fmt="rgb24")
        stream.set_display_rotation(degrees, hflip=flip)
        container.mux(stream.encode(av.VideoFrame.from_ndarray(picture)) + stream.encode(None))
    format, frames, _ = read_clip(tmp_path / "a.mov")
    write_clip(tmp_path / "a.png", format, frames)
    expected = np.rot90(picture, degrees // 90)
    assert np.array_equal(Image.open(tmp_path / "a.png"), expected[:, ::-1] if flip else expected)


@pytest.mark.parametrize(
    ("name", "lost"),
    [
        ("a.y4m", "colour matrix, primaries, transfer, rotation, mirroring;"),
        ("a.yuv", "pixel aspect, field order, full range, colour matrix"),
        ("%d.png", "pixel aspect, field order;"),
    ],
)
def test_what_a_format_cannot_hold_is_said(tmp_path, name, lost):
    warnings = write_clip(tmp_path / name, RICH, timed_frames())
    assert lost in warnings[0]
    assert sum("variable timestamps" in line for line in warnings) == 1


def test_milliseconds_of_an_even_rate_are_not_variable(tmp_path):
    format = replace(PLAIN, frame_rate=Fraction(30), time_base=Fraction(1, 1000))
    frames = [Frame(f.planes, round(f.timestamp * 1000 / 30)) for f in noise_frames(format, 9)]
    assert write_clip(tmp_path / "a.y4m", format, frames) == []


def test_png_files_appear_together_or_not_at_all(tmp_path):
    format = rgb_format(PLAIN)
    frames = [from_rgb(ramp(32, 24, n), format, n) for n in range(3)]
    write_clip(tmp_path / "new/%02d.png", Description(format, first_number=7), frames)
    assert np.array_equal(Image.open(tmp_path / "new/09.png"), ramp(32, 24, 2))
    with pytest.raises(OutputError, match=r"07\.png exists"):
        write_clip(tmp_path / "new/%02d.png", Description(format, first_number=5), frames)
    with pytest.raises(OutputError, match="holds one frame"):
        write_clip(tmp_path / "new/one.png", format, frames)
    assert sorted(os.listdir(tmp_path / "new")) == ["07.png", "08.png", "09.png"]


@pytest.mark.parametrize("kind", ["y4m", "mkv", "mp4"])
def test_a_failure_leaves_the_older_output(tmp_path, kind):
    def failing():
        yield from noise_frames(PLAIN, 2)
        raise KeyboardInterrupt

    path = tmp_path / f"a.{kind}"
    path.write_bytes(b"older")
    with pytest.raises(KeyboardInterrupt):
        write_clip(path, PLAIN, failing(), overwrite=True)
    assert (os.listdir(tmp_path), path.read_bytes()) == ([path.name], b"older")


def test_the_input_is_never_replaced_under_any_name(tmp_path):
    source = tmp_path / "in.y4m"
    source.write_bytes(b"precious")
    (tmp_path / "soft.y4m").symlink_to(source)
    (tmp_path / "hard.y4m").hardlink_to(source)
    for name in ("in.y4m", "soft.y4m", "hard.y4m"):
        with pytest.raises(OutputError, match="is the input"):
            write_clip(tmp_path / name, PLAIN, [], overwrite=True, inputs=[source])
    assert source.read_bytes() == b"precious"


def test_replacing_keeps_a_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_bytes(b"old")
    real.chmod(0o600)
    link.symlink_to(real)
    with output_file(link, overwrite=True) as file:
        file.write(b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (
        True,
        b"new",
        0o600,
    )


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("kind", ["y4m", "mkv", "mp4"])
def test_full_disk(tmp_path, kind):
    (tmp_path / f"a.{kind}").symlink_to("/dev/full")
    with pytest.raises(OutputError, match="No space left"):
        write_clip(tmp_path / f"a.{kind}", PLAIN, noise_frames(PLAIN, 50))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.avi", "the formats are"), ("no/a.y4m", "folder does not exist"), ("", "is a folder")],
)
def test_bad_output_names(tmp_path, name, cause):
    with pytest.raises(OutputError, match=cause):
        write_clip(tmp_path / name, PLAIN, [])
