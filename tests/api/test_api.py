import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import svmc
from sample_files import equal_pictures, ramp, write_clip
from streams import SMALL, drifting_frames, sample

FRAMES = drifting_frames(SMALL, 6)
Y, U, V = FRAMES[0].planes


def encoded(source, **options):
    file = io.BytesIO()
    summary = svmc.encode(source, file, **options)
    assert summary.size == file.tell()
    return file.getvalue()


def opened(data):
    return svmc.open(io.BytesIO(data))


def test_every_public_name_exists_and_errors_are_one_family():
    values = [getattr(svmc, name) for name in svmc.__all__]
    errors = [value for value in values if isinstance(value, type) and issubclass(value, Exception)]
    assert len(errors) == 6 and all(issubclass(error, svmc.SvmcError) for error in errors)
    assert not hasattr(svmc, "Settings")


def test_rgb_is_exact_when_lossless():
    pictures = np.random.default_rng(0).integers(0, 256, (3, 9, 14, 3), np.uint8)
    with opened(encoded(pictures, lossless=True, frame_rate=29.97)) as video:
        assert np.array_equal([frame.to_rgb() for frame in video], pictures)
        assert video[2].time == pytest.approx(2 * 1001 / 30000)


@pytest.mark.parametrize("chroma", svmc.Chroma)
def test_the_planes_decide_the_format(chroma):
    frames = drifting_frames(svmc.VideoFormat(width=9, height=7, chroma=chroma, bit_depth=10), 2)
    with opened(encoded((frame.planes for frame in frames), lossless=True)) as video:
        assert (video.format.chroma, video.format.bit_depth) == (chroma, 10)
        assert equal_pictures(video, frames)


def test_a_caller_may_reuse_its_buffer():
    def refilled():
        buffer = np.empty_like(Y)
        for frame in FRAMES:
            buffer[:] = frame.planes[0]
            yield buffer[::-1]

    with opened(encoded(refilled(), lossless=True)) as video:
        assert equal_pictures(video, [svmc.Frame((frame.planes[0][::-1],)) for frame in FRAMES])


def test_file_to_file_with_a_true_summary(tmp_path):
    write_clip(tmp_path / "a.y4m", SMALL, FRAMES)
    with (tmp_path / "a.y4m").open("ab") as file:
        file.write(b"FRAME\ncut")
    summary = svmc.encode(tmp_path / "a.y4m", tmp_path / "a.svmc", crf=np.int64(35))
    with svmc.open(tmp_path / "a.svmc") as video:
        errors = [
            a.planes[0] - b.planes[0].astype(float) for a, b in zip(video, FRAMES, strict=True)
        ]
    assert summary.plane_psnr[0] == pytest.approx(
        10 * np.log10(255**2 / np.mean(np.square(errors)))
    )
    assert summary.bitrate == pytest.approx((tmp_path / "a.svmc").stat().st_size * 8 * 25 / 6)
    assert "ends inside frame 6" in summary.warnings[0]
    with pytest.raises(svmc.OutputError, match="exists"):
        svmc.encode(FRAMES, tmp_path / "a.svmc")


def test_indexing_and_slicing_are_exact():
    recon = sample().recon
    with opened(sample().data) as video:
        assert len(video) == 40
        assert equal_pictures([video[-1], video[17]], [recon[-1], recon[17]])
        for part in (slice(30, None), slice(20, 3, -7), slice(5, 5)):
            assert equal_pictures(video[part], recon[part])
        with pytest.raises(IndexError):
            video[40]
    with pytest.raises(svmc.InputError, match="closed"):
        video[0]


def test_modes_and_vectors_come_as_arrays():
    with opened(sample().data) as video:
        (first,), (later,) = video.analysis(0), video.analysis(4)
    assert {svmc.MODE_NAMES[mode] for mode in first.blocks["mode"]} == {"intra"}
    assert np.abs(later.blocks["vector"][..., 0]).max() >= 1


def test_a_video_can_be_encoded_again_with_its_format_and_times():
    format = replace(SMALL, frame_rate=30, time_base=Fraction(1, 1000), rotation=np.int64(90))
    times = [0, 40, 45, 700, 740, 780]
    frames = [svmc.Frame(frame.planes, time) for frame, time in zip(FRAMES, times, strict=True)]
    with opened(encoded(frames, format=format)) as first, opened(encoded(first)) as second:
        assert (second.format, [frame.timestamp for frame in second]) == (format, times)
        assert second[0].to_rgb(upright=True).shape == (64, 48, 3)


def test_low_delay_gives_each_frame_back_before_the_next_goes_in():
    with svmc.Encoder(SMALL, bframes=0, lossless=True) as encoder, svmc.Decoder() as decoder:
        for frame in FRAMES:
            encoder.push(frame.planes)
            decoder.push(encoder.pull())
            assert equal_pictures(decoder, [frame])
        assert encoder.finish().frames == 6
        with pytest.raises(svmc.InputError, match="finished"):
            encoder.push(FRAMES[0])


def test_instances_in_parallel_threads_agree_with_one_alone():
    def round_trip(crf):
        data = encoded(FRAMES, crf=crf)
        with opened(data) as video:
            return data, [frame.planes[0].tobytes() for frame in video]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(round_trip, [20, 30] * 2)) == [round_trip(20), round_trip(30)] * 2


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ((Y, U), "3 planes, not 2"),
        ((Y.T, U, V), r"plane Y must have shape \(48, 64\)"),
        ((Y, U, V.astype(float)), "plane V must be uint8"),
        ((Y, U.tolist(), V), "plane U must be a numpy array"),
        (ramp(64, 48, 0), "from_rgb"),
        (None, "NoneType"),
        (svmc.Frame((Y, U, V), 3), "must rise"),
        (svmc.Frame((Y, U, V), 9.5), "whole number"),
    ],
)
def test_a_refused_frame_does_not_spoil_the_stream(frame, cause):
    encoder = svmc.Encoder(SMALL)
    encoder.push(svmc.Frame((Y, U, V), 5))
    with pytest.raises(svmc.InputError, match=f"frame 1: .*{cause}"):
        encoder.push(frame)
    encoder.push((Y, U, V))
    encoder.finish()
    with opened(encoder.pull()) as video:
        assert [frame.timestamp for frame in video] == [5, 6]


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ([], {}, "no frames"),
        (7, {}, "path or some frames"),
        (ramp(8, 8, 0), {}, "put it in a list"),
        ([ramp(8, 8, 0) / 255], {}, "float64"),
        ([np.zeros((8, 8, 4), np.uint8)], {}, r"\(8, 8, 4\)"),
        ([ramp(8, 8, 0), ramp(9, 8, 0)], {}, "frame 1"),
        ([(Y, U, Y)], {}, "not 4:0:0"),
        ([np.full((4, 4), 1024, np.uint16)], {}, "does not fit in 10 bits"),
        ([ramp(64, 48, 0)], {"format": SMALL, "lossless": True}, "losslessly"),
        (iter(FRAMES), {"bitrate": 100_000, "passes": 2}, "iterator"),
        (FRAMES, {"quality": 5}, "unknown setting 'quality'"),
        (FRAMES, {"crf": "low"}, "crf must be"),
        (FRAMES, {"qp": 20.5}, "qp must be"),
        (FRAMES, {"keyint": True}, "keyint must be"),
        (FRAMES, {"lossless": "no"}, "lossless must be"),
        (FRAMES, {"disable": [3]}, "tool names"),
        (FRAMES, {"frame_rate": 0}, "frame rate"),
        (FRAMES, {"format": replace(SMALL, chroma="420")}, "chroma must be Chroma"),
        (FRAMES, {"format": replace(SMALL, frame_rate=Fraction(0))}, "positive"),
        (FRAMES, {"format": replace(SMALL, rotation=45)}, "rotation"),
    ],
)
def test_wrong_arguments_are_named_and_leave_no_file(tmp_path, source, options, cause):
    with pytest.raises((svmc.InputError, svmc.SettingsError), match=cause):
        svmc.encode(source, tmp_path / "a.svmc", **options)
    assert not list(tmp_path.iterdir())
