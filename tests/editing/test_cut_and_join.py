"""Cutting at any frame, and joining the parts again."""

import json
import shutil
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from random import Random

import numpy as np
import pytest
import svmc
import tapes
from recordings import Audio, archived, lags, make_recording, restored, tones
from recordings import sound_of as sound_by_pyav
from recordings import svmc as command
from sample_files import ROOT, equal_pictures
from streams import same_frames, same_picture
from svmc.common.output.pulldown import woven
from svmc.common.writer import StreamWriter
from svmc.decoder.reader import Reader
from svmc.lab.footage import generate
from svmc.lab.metrics import mean_squared_errors, psnr
from svmc.pipeline.editing.copying.shortcut import Shortcut
from tapes import NTSC, SMALL, frames_of, make_tape, refusal, sound_of, with_labels

VECTORS = ROOT / "conformance" / "data" / "vectors"


def cut_apart(path, borders):
    """The parts' summaries, and the path of all of them joined."""
    spans = pairwise([0, *sorted(borders), None])
    parts = [svmc.cut(path, path.with_name(f"{a}.svmc"), start=a, end=b) for a, b in spans]
    joined = path.with_name("joined.svmc")
    assert svmc.join([part.path for part in parts], joined).recoded == 0
    return parts, joined


@pytest.mark.parametrize("seed", range(6))
def test_lossless_parts_join_to_every_sample(seed, tmp_path):
    rng = Random(seed)
    rate = rng.choice([Fraction(25), NTSC, Fraction(24000, 1001)])
    video = svmc.VideoFormat(
        width=rng.choice([17, 32]),
        height=rng.choice([16, 24]),
        chroma=rng.choice(list(svmc.Chroma)),
        bit_depth=rng.choice([8, 10]),
        frame_rate=rate,
        field_order=rng.choice(list(svmc.FieldOrder)),
    )
    count = rng.randint(12, 24)
    sound_rate = rng.choice([32000, 44100, 48000])
    samples = tapes.hiss(count / rate + rng.uniform(0.1, 0.3), sound_rate, rng.choice([1, 2, 6]))
    samples = rng.choice([samples, samples.astype(np.int32) << 14, samples / np.float32(32768)])
    tape = make_tape(
        tmp_path / "tape.svmc",
        count,
        video,
        content=rng.choice(["texture", "cuts", "held", "text"]),
        sound=svmc.Sound(samples, sound_rate, start=rng.uniform(-0.1, 0)),
        keyint=rng.choice([1, 9, 250]),
        bframes=rng.choice([0, 3, 15]),
        format_version=min(1 + seed, 3),
        seed=seed,
    )
    frames, sound = frames_of(tape), sound_of(tape)
    parts, joined = cut_apart(tape, rng.sample(range(1, count), rng.randint(1, 4)))

    heard = 0
    for part in parts:
        assert equal_pictures(frames_of(part.path), frames[part.first_frame :][: part.frames])
        if part.first_frame:
            due = (part.first_frame / rate - sound.start) * sound_rate
            assert heard == pytest.approx(due, abs=0.65)
        own = sound_of(part.path).samples
        np.testing.assert_array_equal(own, sound.samples[heard:][: len(own)])
        heard += len(own)
    assert same_frames(frames_of(joined), frames)
    np.testing.assert_array_equal(sound_of(joined).samples, samples, strict=True)
    assert sound_of(joined).start == sound.start
    assert svmc.verify(joined, tape, exact=True)
    assert svmc.verify(parts[-1].path, tape).status == "edited"


def telecined(count):
    film = svmc.VideoFormat(width=64, height=48, frame_rate=Fraction(24000, 1001))
    pictures = [frame.planes for frame in generate(film, 2 * count, "pan", noise=1)][::2]
    fields = [planes for n, planes in enumerate(pictures) for _ in range(2 + n % 2)]
    return [woven(fields[2 * n], 1, fields[2 * n + 1]) for n in range(count)]


INTERLACED = svmc.VideoFormat(
    width=64, height=48, frame_rate=NTSC, field_order=svmc.FieldOrder.TOP_FIRST
)
KINDS = {  # the settings, and what shows in a frame's header that they have had their effect
    "field pictures": ({"structure": "field"}, lambda header: len(header.pictures) == 2),
    "pulldown": ({"tune": "psnr"}, lambda header: header.lends is not None),
    "grain": ({"grain": True}, lambda header: header.grain),
    "medium": ({"preset": "medium", "enable": ["maif"]}, lambda header: header.used),
}


@pytest.fixture(scope="module", params=KINDS)
def lossy(request, tmp_path_factory):
    settings, is_used = KINDS[request.param]
    path = tmp_path_factory.mktemp("lossy") / "tape.svmc"
    frames = generate(INTERLACED, 60, "pan", noise=4 * (request.param == "grain"))
    frames = list(map(svmc.Frame, telecined(60), range(60)) if "pull" in request.param else frames)
    settings = {"preset": "fast", "crf": 24, "keyint": 24, "bframes": 7} | settings
    svmc.encode(frames, path, format=INTERLACED, field_order="tff", **settings)
    with Reader(path) as reader:
        headers = {each.number: each for each in reader.headers()}
    assert any(is_used(each.header) for each in headers.values())
    return path, headers, frames


@pytest.mark.parametrize("seed", range(2))
def test_lossy_frames_away_from_the_borders_are_unchanged(lossy, seed, tmp_path):
    path, headers, source = lossy
    tape = Path(shutil.copy(path, tmp_path))
    borders = Random(seed).sample(range(1, 60), 2)
    parts, joined = cut_apart(tape, borders)
    keys = [number for number, each in headers.items() if each.key] + [60]
    # From a border back to the last anchor, and on to the next key frame.
    near = {n for b in borders for n in range(b - 9, min(key for key in keys if key >= b))}
    old, new = frames_of(tape), frames_of(joined)
    changed = {n for n in range(60) if not same_picture(old[n], new[n])}
    assert changed <= near
    assert len(changed) <= sum(part.recoded for part in parts) <= len(near)
    assert [frame.timestamp for frame in new] == [frame.timestamp for frame in old]
    before, after = (
        psnr(np.mean([mean_squared_errors(source[n], frames[n]) for n in changed], 0))
        for frames in (old, new)
    )
    assert after > before - 1
    with Reader(joined) as reader:
        assert all(
            each.header.grain == headers[each.number].header.grain for each in reader.headers()
        )


def test_no_copied_frame_holds_anything_from_beyond_the_end(lossy, tmp_path):
    path, *_ = lossy
    for end in range(30, 33):
        svmc.cut(path, tmp_path / f"{end}.svmc", end=end)
        with Reader(tmp_path / f"{end}.svmc") as reader:
            *_, last_but_one, last = reader.decode()
        assert last.number == end - 1
        assert last.key or last_but_one.header.lends is None  # or it would hide a later field


@pytest.mark.parametrize("name", ["tool-lossless", "tool-cr", "random-03", "random-10"])
def test_new_frames_fit_any_sequence_header(name, tmp_path):
    old = frames_of(VECTORS / f"{name}.svmc")
    assert svmc.cut(VECTORS / f"{name}.svmc", tmp_path / "a.svmc", start=1).recoded
    assert len(frames_of(tmp_path / "a.svmc")) == len(old) - 1


@pytest.fixture
def tape(labelled, tmp_path):
    return Path(shutil.copy(labelled, tmp_path))


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    path = tmp_path_factory.mktemp("labelled") / "tape.svmc"
    return with_labels(
        make_tape(path, format_version=2, protect=0),
        takes=[(0, "2003-07-14 15:05:22", "00:10:00:00"), (1.2, "2003-07-15 09:00:00", "")],
        chapters=[(0, 0.4, "One"), (0.4, 1.6, "Two"), (1.6, 2, "Three")],
        cues=[(0.1, 0.3, "before"), (0.9, 1.1, "across"), (1.7, 1.9, "after")],
        timecode="00:10:00:00",
        tags={"title": "Holiday", "creation_time": "2003-07-14T15:05:22.000000Z"},
    )


def test_a_cut_moves_the_labels_and_keeps_nothing_from_outside(tape, tmp_path, capsys):
    part = tmp_path / "part.svmc"
    before = tape.read_bytes()
    assert command("cut", tape, "-o", part, "--start", "1.0", "--end", 39) == 0
    assert "14 frames from frame 25, 0:00.560" in capsys.readouterr().err
    assert tape.read_bytes() == before
    assert tapes.takes_of(part) == [
        (0, "2003-07-14 15:05:23", "00:10:01:00"),
        (0.2, "2003-07-15 09:00:00", ""),
    ]
    assert tapes.chapters_of(part) == [(0, 0.56, "Two")]
    assert tapes.cues_of(part) == [(0, 0.1, "across")]
    contents = tapes.contents_of(part)
    assert contents.timecode == "00:10:01:00"
    assert contents.tags == {"title": "Holiday", "creation_time": "2003-07-14T15:05:23.000000Z"}
    assert not any(each.trim_start or each.trim_end for each in tapes.track_packets(part))
    with Reader(part) as reader:
        provenance = reader.tracks.provenance()
    assert (provenance.source, provenance.pictures, provenance.tracks) == (None, None, {})


def test_a_join_makes_whole_what_the_cuts_divided(tape):
    _, joined = cut_apart(tape, [7, 24, 25, 30])
    for read in (tapes.takes_of, tapes.chapters_of, tapes.cues_of, tapes.contents_of):
        assert read(joined) == read(tape)


def test_a_cue_without_a_length_stays_on_screen(tmp_path):
    cues = [(0.1, 0.1, "gone"), (0.2, 0.2, "shown"), (1.5, 1.5, "next")]
    tape = with_labels(make_tape(tmp_path / "a.svmc", content="flat"), cues=cues)
    svmc.cut(tape, tmp_path / "b.svmc", start=1.0)
    assert tapes.cues_of(tmp_path / "b.svmc") == [(0, 0, "shown"), (0.5, 0.5, "next")]


def test_borders_on_key_frames_need_no_coding(tape, tmp_path):
    done = svmc.cut(tape, tmp_path / "a.svmc", start=23, end=31, key_frames=True)
    assert (done.first_frame, done.frames, done.recoded) == (20, 20, 0)
    assert tapes.coded_frames(tmp_path / "a.svmc") == tapes.coded_frames(tape)[20:40]


@pytest.mark.parametrize("codec", ["aac", "ac3", "libmp3lame", "libopus", "alac", "wavpack"])
def test_copied_sound_is_cut_to_the_sample_and_joins_again(codec, tmp_path):
    source = make_recording(tmp_path / "a.mkv", 1.2, [Audio(codec, tones(1.2))], size=(32, 16))
    tape = archived(source, "--keyint", 10)
    whole = sound_of(tape)
    parts, joined = cut_apart(tape, [11, 23])
    middle = sound_of(parts[1].path)
    first = round((0.44 - whole.start) * 48000)
    assert len(middle.samples) == 12 * 1920
    is_lossless = codec in ("alac", "wavpack")
    wanted = whole.samples[first:][: 12 * 1920]
    np.testing.assert_allclose(middle.samples, wanted, atol=0 if is_lossless else 0.01)
    hidden = sum(p.trim_start + p.trim_end for p in tapes.track_packets(tmp_path / "11.svmc"))
    assert hidden <= (0 if is_lossless else 48000 // 4)
    np.testing.assert_array_equal(sound_of(joined).samples, whole.samples)
    found = svmc.verify(parts[1].path, source)
    assert [each.status for each in found.items if "audio" in each.item] == ["identical"]


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_sound_stays_in_sync_over_seams(suffix, tmp_path):
    sound = Audio("aac", tones(1, start=0.52))
    tape = archived(make_recording(tmp_path / "a.mkv", 1, [sound], flash=0.52))
    svmc.cut(tape, tmp_path / "part.svmc", start=3, end=22)
    svmc.join([tmp_path / "part.svmc"] * 4, tmp_path / "all.svmc")
    movie = restored(tmp_path / "all.svmc", suffix)
    assert lags(movie) == [pytest.approx(0, abs=3)] * 4
    ((_, rate, samples),) = sound_by_pyav(movie)
    assert len(samples) / rate == pytest.approx(4 * 19 / 25, abs=0.025)


def test_uneven_times_come_back(tmp_path):
    times = [0, 1, 2, 5, 6, 7, 8, 12, 13, 14]
    tape = archived(make_recording(tmp_path / "a.mkv", times=times), "--lossless")
    _, joined = cut_apart(tape, [3, 7])
    assert same_frames(frames_of(joined), frames_of(tape))


def test_parts_keep_their_own_aspect_clock_and_dates(tape, tmp_path):
    wide = replace(SMALL, pixel_aspect=Fraction(4, 3), time_base=Fraction(1, 1000), matrix=1)
    frames = [replace(f, timestamp=40 * f.timestamp) for f in tapes.make_clip("flat", SMALL, 5)]
    other = tmp_path / "other.svmc"
    sound = svmc.Sound(tapes.hiss(0.5), 48000)
    settings = {"lossless": True, "format_version": 2, "preset": "fast", "keyint": 20}
    svmc.encode(frames, other, format=wide, field_order="progressive", sound=sound, **settings)
    with_labels(other, cues=[(0, 0.1, "other")])
    done = svmc.join([tape, other, tape], tmp_path / "all.svmc")
    new = frames_of(done.path)
    assert [frame.time for frame in new] == pytest.approx(np.arange(105) / 25)
    shown = [(frame.display.pixel_aspect, frame.display.matrix) for frame in new[49:56]]
    assert shown == [(None, None), *[(Fraction(4, 3), 1)] * 5, (None, None)]
    assert tapes.takes_of(done.path)[2:4] == [(2, "", ""), (2.2, *tapes.takes_of(tape)[0][1:])]
    assert len(sound_of(done.path).samples) == 105 * 1920
    (warning,) = done.warnings
    assert "left out at a seam: 0.300 s of its audio track 1" in warning


def test_a_cut_drops_the_promise_of_a_buffer(tmp_path, capsys):
    tape = make_tape(tmp_path / "a.svmc", 25, crf=30, maxrate=100_000, bufsize=20_000)
    assert "--maxrate" in svmc.cut(tape, tmp_path / "b.svmc", start=3).warnings[0]
    assert command("info", tmp_path / "b.svmc", "--quick", "--json") == 0
    assert not json.loads(capsys.readouterr().out)["buffer"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"video": replace(SMALL, width=16)}, "its size is 16x16, not 32x16"),
        ({"video": replace(SMALL, frame_rate=NTSC)}, "its frame rate is 30000/1001, not 25"),
        ({"crf": 30}, "its coding is lossy, not lossless"),
        ({"disable": ["cfl"]}, "only one of them is coded with cfl"),
        ({"format_version": 3}, "only one of them is coded in the lossless slices of --format 3"),
        ({"sound": ()}, "its number of audio tracks is 0, not 1"),
        ({"audio": "opus"}, "its audio track 1 (opus) cannot go on from audio track 1 (flac)"),
    ],
)
def test_files_that_do_not_fit_are_refused(changes, reason, tmp_path, capsys):
    one = make_tape(tmp_path / "a.svmc", 2, format_version=2)
    other = make_tape(tmp_path / "b.svmc", 2, **{"format_version": 2} | changes)
    assert reason in refusal(capsys, tmp_path, "join", one, other, "-o", tmp_path / "c.svmc")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--start", 9, "--end", 9], "--end 9 is not after --start 9"),
        (["--start", "1.0", "--end", 5], "--end 5 is not after --start 0:01.000"),
        (["--start", 50], "--start 50 is past the last frame, which is 49"),
        (["--start", "2.0"], "is not before the end of the pictures, at 0:02.000"),
        (["-o", "part.mp4"], "editing writes .svmc files; svmc decode makes .mp4"),
        (["--frames", 0], "--frames must be more than 0"),
        (["--start", "soon"], "neither a number of frames nor a time"),
    ],
)
def test_a_bad_range_or_output_is_refused(flags, cause, tape, tmp_path, capsys):
    assert cause in refusal(capsys, tmp_path, "cut", tape, "-o", tmp_path / "a.svmc", *flags)


COMMANDS = [["cut", "--start", 1], ["split", "--at", 40], ["edit", "--title", "x"], ["join"]]


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_a_damaged_or_unfinished_input_gives_no_output(words, tape, tmp_path, capsys):
    arguments = [*words, *[tape] * (1 + ("join" in words)), "-o", tmp_path / "new"]
    whole = tape.read_bytes()
    tapes.damaged(tape, which=14)
    assert "tape.svmc is damaged (byte " in refusal(capsys, tmp_path, *arguments)
    tape.write_bytes(whole[:-200])
    assert "svmc repair" in refusal(capsys, tmp_path, *arguments)


@pytest.mark.parametrize("words", [COMMANDS[0], *COMMANDS[2:]], ids=lambda words: words[0])
def test_an_input_is_never_replaced(words, tape, tmp_path, capsys):
    arguments = [*words, *[tape] * (1 + ("join" in words)), "-o", tape, "-y"]
    assert "is the input" in refusal(capsys, tmp_path, *arguments)


@pytest.mark.parametrize(
    "call",
    [
        lambda tape, out, **options: svmc.cut(tape, out, start=3, **options),
        lambda tape, out, **options: svmc.join([tape, tape], out, **options),
        lambda tape, out, **options: svmc.split(tape, out, at=[10, 20], **options),
        lambda tape, out, **options: svmc.edit(tape, out, title="x", **options),
        lambda tape, out, **options: svmc.verify(tape.parent, **options),
    ],
)
def test_progress_is_told_and_can_cancel(call, tape, tmp_path):
    def cancel(done, total):
        if done >= 30:
            raise OSError("enough")

    with pytest.raises(OSError, match="enough"):
        call(tape, tmp_path / "new", progress=cancel)
    assert list(tmp_path.iterdir()) == [tape]
    told = []
    call(tape, tmp_path / "new", progress=lambda *counts: told.append(counts))
    assert told == sorted(set(told))
    assert {total for _, total in told} == {told[-1][0]}


def split_names(tape, **options):
    parts = svmc.split(tape, tape.with_name("parts"), **options)
    names = sorted(path.name for path in tape.with_name("parts").iterdir())
    assert [part.path for part in parts] == [str(tape.with_name("parts") / n) for n in names]
    return {name: (part.first_frame, part.frames) for name, part in zip(names, parts, strict=True)}


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"by": "chapters"}, {"01-One": (0, 10), "02-Two": (10, 30), "03-Three": (40, 10)}),
        ({"by": "takes"}, {"01-2003-07-14-15-05-22": (0, 30), "02-2003-07-15-09-00-00": (30, 20)}),
        ({"at": "0:01.2, 5"}, {"01": (0, 5), "02": (5, 25), "03": (30, 20)}),
        ({"at": [17, 48], "key_frames": True}, {"01": (0, 20), "02": (20, 30)}),
    ],
)
def test_splitting(options, wanted, tape):
    assert split_names(tape, **options) == {f"tape-{n}.svmc": part for n, part in wanted.items()}


def test_scenes_are_found_where_no_key_frame_is(tmp_path):
    tape = tmp_path / "a.svmc"
    scenes = np.random.default_rng(0).integers(0, 256, (3, 6, 9), np.uint8)
    pictures = [np.roll(s.repeat(8, 0).repeat(8, 1), n, 1) for s in scenes for n in range(9)]
    svmc.encode(pictures, tape, crf=30, preset="fast", disable=["scene-cut"])
    assert list(split_names(tape, by="scenes").values()) == [(0, 9), (9, 9), (18, 9)]


def test_a_split_writes_nothing_if_one_name_is_taken(tape, tmp_path, capsys):
    (tmp_path / "tape-02.svmc").write_text("mine")
    assert "tape-02.svmc exists" in refusal(
        capsys, tmp_path, "split", tape, "-o", tmp_path, "--at", 9
    )
    plain = make_tape(tmp_path / "plain.svmc", 2)
    for way in ("chapters", "takes"):
        line = refusal(capsys, tmp_path, "split", plain, "-o", tmp_path / "a" / "b", "--by", way)
        assert "plain.svmc has no " in line


@pytest.mark.parametrize(
    "call",
    [
        lambda tape, out: svmc.cut(tape, out, start=20, end=133),
        lambda tape, out: svmc.join([tape, tape], out),
        lambda tape, out: svmc.edit(tape, out, crop="2,2,2,2", drop=1, shift={3: 0.3}),
    ],
)
def test_the_bulk_copy_gives_the_bytes_of_the_plain_one(call, long_tape, tmp_path, monkeypatch):
    frames_one_by_one = []
    write = StreamWriter.write
    monkeypatch.setattr(StreamWriter, "write", lambda *a: frames_one_by_one.append(write(*a)))
    done = call(long_tape, tmp_path / "bulk.svmc")
    assert len(frames_one_by_one) < done.frames / 2
    monkeypatch.setattr(Shortcut, "take", lambda *_: None)
    call(long_tape, tmp_path / "plain.svmc")
    assert (tmp_path / "bulk.svmc").read_bytes() == (tmp_path / "plain.svmc").read_bytes()


@pytest.fixture(scope="module")
def long_tape(tmp_path_factory):
    """With uneven times, some captions, and packets of either length of check."""
    path = tmp_path_factory.mktemp("long") / "tape.svmc"
    frames = [
        replace(frame, timestamp=n + n // 50, captions=b"\xfc\x94\x20" * (n % 17 == 3))
        for n, frame in enumerate(tapes.make_clip("held", SMALL, 140))
    ]
    sounds = [svmc.Sound(tapes.hiss(5.6) * level, 48000) for level in (0, 1, 0)]
    svmc.encode(frames, path, format=SMALL, crf=30, keyint=20, preset="fast", sound=sounds)
    return path
