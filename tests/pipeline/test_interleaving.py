"""Where tracks stand among the frames does not depend on the threads."""

import io
from contextlib import closing

import pytest
import svmc
from recordings import QUICK, Audio, archived, make_recording, tones
from round_trip import make_clip
from sample_files import svmc_process
from streams import split
from svmc.common.runtime import threads
from svmc.common.stream.container import PacketType, is_frame
from svmc.common.tracks.contents import AUDIO, Contents, Form, Track
from svmc.common.tracks.packets import TrackPacket
from svmc.common.tracks.takes import Take
from svmc.encoder.settings import Settings
from svmc.encoder.stream import LOSSLESS_PATIENCE, FileEncoder
from tapes import SMALL, hiss, make_tape, sound_of

THREADS = (1, 2, 4, 16)
PERIOD = 40_000  # microseconds
TRACK = Track(id=1, kind=AUDIO, codec="pcm_s16le", form=Form(8000, 1, 4))


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    sounds = [Audio("pcm_s16le", tones(2, 44100), 44100), Audio("ac3", tones(1))]
    path = tmp_path_factory.mktemp("capture") / "tape.mkv"
    return make_recording(path, 2, sounds, cues=[(100, 900, "Words"), (1500, 1900, "More")])


@pytest.mark.parametrize(
    "flags",
    [
        "--lossless",
        "--lossless --protect 0",
        "--lossless --bframes 0",
        "--lossless --format 2",
        "--lossless --start 7 --end 40",
        "--crf 30 --protect 5",
        "--bframes 0",
        "--bframes 1 --audio opus",
        "--bitrate 50k --passes 2",
    ],
)
def test_the_command_writes_the_same_bytes(flags, capture):
    files = {archived(capture, *flags.split(), "--threads", n).read_bytes() for n in THREADS}
    assert len(files) == 1


@pytest.mark.parametrize("options", [{}, {"bframes": 0}, {"crf": 30}], ids=str)
def test_the_api_writes_the_same_bytes(options, tmp_path):
    sounds = [svmc.Sound(hiss(2, rate), rate) for rate in (44100, 8000)]
    paths = [make_tape(tmp_path / f"{n}.svmc", sound=sounds, threads=n, **options) for n in THREADS]
    assert len({path.read_bytes() for path in paths}) == 1


class Piped(io.BytesIO):
    def seekable(self):
        return False


@pytest.fixture(scope="module")
def live_stream(capture):
    """Its sound stands behind its frames."""
    flags = ["-o", "-", "--lossless", "--bframes", 0, *QUICK]
    return svmc_process("encode", "-", *flags, input=capture.read_bytes(), check=True).stdout


@pytest.mark.parametrize("options", [{}, {"bframes": 0}, {"audio": "opus"}, {"end": 10}], ids=str)
def test_a_piped_stream_is_recoded_alike_on_any_cores(options, live_stream, monkeypatch):
    files = set()
    for cores in (1, 4):
        monkeypatch.setattr(threads, "usable_cores", lambda cores=cores: cores)
        with svmc.open(Piped(live_stream)) as video:
            svmc.encode(video, file := io.BytesIO(), lossless=True, preset="fast", **options)
        files.add(file.getvalue())
    assert len(files) == 1


def test_a_piped_stream_that_is_stopped_early_keeps_its_late_sound(live_stream, tmp_path):
    with svmc.open(Piped(live_stream), threads=1) as video:
        svmc.encode(video, tmp_path / "a.svmc", lossless=True, preset="fast", frames=10)
    assert len(sound_of(tmp_path / "a.svmc", 1).samples) == 44100 * 10 // 25


def encoder_into(file, **options):
    settings = Settings(preset="fast", **options)
    return closing(FileEncoder(file, SMALL, settings, contents=Contents(tracks=(TRACK,))))


def coded_with_late_events(count, lag, **options):
    """Each frame's sound, and now and then a take, go in `lag` frames after the frame."""
    file = io.BytesIO()
    with encoder_into(file, **options) as encoder:
        for number, frame in enumerate(make_clip("texture", SMALL, count)):
            encoder.push(frame)
            time = (number - lag) * PERIOD
            if time >= 0:
                sound = {"data": bytes(640), "form": TRACK.form, "duration": PERIOD}
                encoder.push(TrackPacket(track=1, time=time, **sound))
            if time >= 0 and number % 10 == 0:
                encoder.push(Take(time, "1998-07-14"))
        encoder.finish()
    return file.getvalue()


@pytest.mark.parametrize("lag", [0, 3, LOSSLESS_PATIENCE - 1, LOSSLESS_PATIENCE, 70])
@pytest.mark.parametrize("lossless", [True, False])
def test_late_events_stand_in_the_same_places(lag, lossless):
    options = {"lossless": lossless, "bframes": 3}
    files = {coded_with_late_events(120, lag, threads=n, **options) for n in (1, 4, 40)}
    assert len(files) == 1


def test_late_sound_still_precedes_its_frame():
    packets = split(coded_with_late_events(20, 5, lossless=True, threads=1))
    order = [is_frame(each) for each in packets if is_frame(each) or each.type == PacketType.TRACK]
    assert order == [False, True] * 15 + [True] * 5


@pytest.mark.parametrize(
    ("options", "held"),
    [
        ({"bframes": 0}, 0),
        ({"bframes": 0, "lossless": True}, 0),
        ({"lossless": True}, LOSSLESS_PATIENCE),
    ],
)
def test_a_silent_track_holds_back_few_frames_and_no_live_one(options, held):
    file = io.BytesIO()
    with encoder_into(file, threads=4, **options) as encoder:
        for pushed, frame in enumerate(make_clip("texture", SMALL, 30), 1):
            encoder.push(frame)
            assert encoder.summary().frames == max(pushed - held, 0)
