"""What a Video tells, and its ways to many frames."""

import io
import os
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from importlib.metadata import EntryPoint, EntryPoints

import numpy as np
import pytest
import svmc
from recordings import archived, make_recording
from sample_files import equal_pictures, ramp
from svmc.decoder.frame import FrameDecoder

FORMAT = svmc.VideoFormat(width=48, height=32, time_base=Fraction(1, 1000))
TIMES = [40 * number + 500 * (number >= 30) for number in range(40)]  # milliseconds
QUICK = {"preset": "fast", "field_order": "progressive"}


@pytest.fixture(scope="module")
def data():
    frames = [svmc.from_rgb(ramp(48, 32, n), FORMAT, time) for n, time in enumerate(TIMES)]
    labels = {"tags": {"Title": "Waves"}, "chapters": [(1, "Two"), svmc.Chapter(0, "One", 0.5)]}
    file = io.BytesIO()
    svmc.encode(frames, file, format=FORMAT, keyint=16, **labels, **QUICK)
    return file.getvalue()


@pytest.fixture
def video(data):
    with svmc.open(data) as video:
        yield video


@pytest.fixture
def decoded(monkeypatch):
    """How often each frame's data has been decoded."""
    counts = Counter()
    parse = FrameDecoder.parse

    def counted(self, header, data, *rest):
        counts[bytes(data)] += 1
        return parse(self, header, data, *rest)

    monkeypatch.setattr(FrameDecoder, "parse", counted)
    return counts


def test_what_it_tells(video, decoded):
    assert (len(video), video.duration, video.key_frames) == (40, 2.1, [0, 16, 32])
    assert (video.tags, video.timecode) == ({"title": "Waves"}, None)
    assert video.chapters[0] == (0, "One", 0.5) and video.chapters[1][:2] == (1, "Two")
    assert not decoded


def test_subtitles_timecode_and_replaced_labels(tmp_path):
    cues = [(100, 300, "<i>one</i>"), (400, 900, "two\nlines")]

    def label(container):
        container.metadata.update(timecode="10:00:00:00", artist="A", title="Old")

    source = make_recording(tmp_path / "a.mkv", 1, cues=cues, prepare=label)
    (tmp_path / "list.txt").write_text("0:00 Start\n0:00.4 Later\n")
    labels = {"tags": {"title": "New", "artist": None}, "chapters": tmp_path / "list.txt"}
    svmc.encode(archived(source), tmp_path / "b.svmc", **labels, **QUICK)
    with svmc.open(tmp_path / "b.svmc") as video:
        assert video.subtitles() == [(0.1, 0.3, "one"), (0.4, 0.9, "two\nlines")]
        assert video.timecode == "10:00:00:00"
        assert video.tags["title"] == "New" and "artist" not in video.tags
        assert video.chapters == [(0, "Start", 0.4), (0.4, "Later", 1)]


def test_the_frame_at_a_time(video):
    times = [0, 0.039, 0.04, 1.2, 1.699, 1.7, 2.09]
    assert [video.index_at(time) for time in times] == [0, 0, 1, 29, 29, 30, 39]
    assert video.frame_at(1.75).time == 1.74
    for outside in (-0.1, 2.1):
        with pytest.raises(IndexError):
            video.frame_at(outside)


def test_a_range_is_lazy_and_slices_as_a_list_does(video, decoded):
    part = video.frames(0.2, 38, 2)
    assert (len(part), part.numbers, len(part[::-3])) == (17, range(5, 38, 2), 6)
    assert not decoded
    every = list(video)
    assert equal_pictures(part, every[5:38:2]) and equal_pictures([part[-1]], [every[37]])
    assert equal_pictures(part[::-3], every[5:38:2][::-3])
    assert equal_pictures(reversed(video.frames(end=1.7)), every[29::-1])


def test_a_batch_decodes_only_what_it_needs_and_that_once(video, decoded):
    indices = np.array([39, 3, 12, 3, -1, 8, 0])
    batch = video.batch(indices)
    assert max(decoded.values()) == 1 and len(decoded) < 20
    assert np.array_equal(batch, np.asarray(video[:])[indices])
    assert np.array_equal(video.batch(times=[1.5, 0]), video.batch([29, 0]))
    assert video.batch([], size=(8, 6), deep=True).shape == (0, 6, 8, 3)


def test_a_batch_gives_what_iteration_does_with_pulldown_and_damage():
    format = svmc.VideoFormat(width=64, height=64, field_order=svmc.FieldOrder.TOP_FIRST)
    film = [ramp(64, 64, 3 * number) for number in range(24)]
    fields = [picture for n, picture in enumerate(film) for _ in range(2 + n % 2)]
    woven = [top.copy() for top in fields[::2]]
    for picture, bottom in zip(woven, fields[1::2], strict=True):
        picture[1::2] = bottom[1::2]
    file = io.BytesIO()
    svmc.encode(woven, file, format=replace(format, frame_rate=Fraction(30000, 1001)), keyint=16)
    whole = file.getvalue()
    with svmc.open(whole) as video:
        headers = list(video._reader.headers())
    assert any(each.header.lends is not None for each in headers)
    damaged = bytearray(whole)
    damaged[headers[8].offset + 12] ^= 1
    for data in (whole, damaged):
        with svmc.open(data, strict=False) as video:
            every = np.asarray(list(video))
            for step in range(2, 6):
                assert np.array_equal(video.batch(range(step, 30, step)), every[step::step])


def test_rgb_at_16_bits_and_at_another_size(video):
    frame = video[4]
    rgb = np.asarray(frame)
    assert np.array_equal(rgb, frame.to_rgb()) and np.asarray(frame, float).dtype == float
    assert abs(frame.to_rgb(deep=True) / 257 - rgb).max() < 0.6
    halved = rgb.reshape(16, 2, 24, 2, 3).mean(axis=(1, 3))
    assert abs(frame.to_rgb(size=(24, 16)) - halved).mean() < 1.5
    assert abs(frame.to_rgb(size=(24, 16), deep=True) / 257 - halved).mean() < 1.5


@pytest.mark.parametrize(
    "call",
    [
        lambda video: video.batch([40]),
        lambda video: video.batch([1.0]),
        lambda video: video.batch(3),
        lambda video: video.batch([1], times=[1]),
        lambda video: video.batch([1], size=(0, 4)),
        lambda video: video[0].to_rgb(size=8),
        lambda video: video.frames(5, 5),
        lambda video: video.frames(9.0),
        lambda video: video.frames(step=0),
        lambda video: video.frames(38)[2],
        lambda video: video.frame_at("1"),
        lambda video: video.subtitles(),
    ],
)
def test_bad_arguments_raise_our_errors(video, call):
    with pytest.raises(svmc.SvmcError):
        call(video)


@pytest.mark.parametrize(
    "labels",
    [{"tags": "a"}, {"tags": {"": "a"}}, {"chapters": [("a", 1)]}, {"chapters": [(2, "", 1)]}],
)
def test_bad_labels_are_refused(tmp_path, labels):
    with pytest.raises(svmc.SettingsError):
        svmc.encode([ramp(16, 16, 0)], tmp_path / "a.svmc", **labels)
    assert os.listdir(tmp_path) == []


def test_a_notebook_gets_a_player_while_the_video_is_open(data, monkeypatch):
    entry = EntryPoint("html", "builtins:len", "svmc.display")
    monkeypatch.setattr("importlib.metadata.entry_points", lambda **_: EntryPoints([entry]))
    with svmc.open(data) as video:
        assert video._repr_html_() == 40
    assert video._repr_html_() is None


def test_progress_rises_to_its_total():
    steps = []
    pictures = [ramp(16, 16, number) for number in range(5)]
    options = {"bitrate": 50_000, "passes": 2, "progress": lambda *step: steps.append(step)}
    svmc.encode(pictures, io.BytesIO(), **options, **QUICK)
    assert steps == sorted(steps) and (steps[0], steps[-1]) == ((0, 10), (10, 10))


@pytest.mark.parametrize("error", [RuntimeError("enough"), svmc.InputError("enough")])
def test_cancelling_an_encode_leaves_the_older_file_and_no_other(tmp_path, error):
    def cancel(done, total):
        if done == 3:
            raise error

    (tmp_path / "a.svmc").write_bytes(b"older")
    pictures = (ramp(16, 16, number) for number in range(9))
    with pytest.raises(type(error)) as raised:
        svmc.encode(pictures, tmp_path / "a.svmc", overwrite=True, bframes=0, progress=cancel)
    assert raised.value is error and str(error) == "enough"
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"older"]
