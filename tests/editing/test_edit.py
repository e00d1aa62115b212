"""svmc edit, and what svmc verify makes of edited files."""

import re
import wave
from fractions import Fraction

import numpy as np
import pytest
import svmc
import tapes
from recordings import Audio, archived, frames_of, lags, make_recording, restored, tones
from recordings import svmc as command
from sample_files import equal_pictures
from streams import replace, split
from svmc.common.stream.container import PacketType, pack
from svmc.common.tracks.provenance import Provenance
from tapes import contents_of, make_tape, refusal, sound_of, with_labels

SUBRIP = "1\n00:00:00,200 --> 00:00:00,600\nGrüße\n"


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    sounds = [
        Audio("pcm_s16le", tones(2, 44100, start=1), 44100, tags={"language": "eng"}, default=True),
        Audio("ac3", tones(2)),
    ]
    path = tmp_path_factory.mktemp("capture") / "tape.mkv"

    def titled(container):
        container.metadata["title"] = "Tape 7"

    return make_recording(path, 2, sounds, cues=[(100, 900, "Words")], prepare=titled)


@pytest.fixture(scope="module")
def tape(capture):
    return archived(capture, "--lossless", "--keyint", 20)


@pytest.fixture
def edited(tape, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "de.srt").write_text(SUBRIP, "utf-8")

    def edit(*flags, source=tape):
        assert command("edit", source, "-o", "new.svmc", "-y", *flags) == 0
        assert tapes.coded_frames(tmp_path / "new.svmc") == tapes.coded_frames(source)
        return tmp_path / "new.svmc"

    return edit


def statuses(*paths):
    found = svmc.verify(*paths)
    rows = (each for each in found.items if each.item not in ("edit", "protection"))
    return {each.item.split(" (")[0]: each.status for each in rows}


def test_tags_are_set_and_removed(edited):
    new = edited("--title", "", "--tag", "Artist=A = B", "--date", "1998-07")
    assert contents_of(new).tags == {"artist": "A = B", "date": "1998-07"}


@pytest.mark.parametrize(
    ("date", "wanted"),
    [
        ("2003-07-14", ["2003-07-14 12:00:00", "2003-07-15 09:30:00"]),
        ("2003-07-14T13:00", ["2003-07-14 13:00:00", "2003-07-15 10:30:00"]),
    ],
)
def test_a_date_moves_all_takes(date, wanted, edited, tmp_path):
    takes = [(0, "1990-01-01 12:00:00"), (0.2, "1990-01-02 09:30:00")]
    source = with_labels(make_tape(tmp_path / "a.svmc", 10), takes=takes)
    assert [take[1] for take in tapes.takes_of(edited("--date", date, source=source))] == wanted


def test_the_aspect_is_that_of_the_picture_as_shown(edited):
    new = edited("--crop", "8,8,4,4", "--rotate", 90, "--aspect", "16:9")
    frame = tapes.frames_of(new)[-1]
    assert frame.to_rgb(upright=True).shape == (48, 40, 3)
    assert 40 / (48 * frame.format.pixel_aspect) == Fraction(16, 9)


def test_black_borders_are_found(edited, tmp_path):
    picture = np.pad(np.full((24, 32), 150, np.uint8), ((2, 6), (8, 8)))
    svmc.encode([picture] * 2, tmp_path / "a.svmc", lossless=True, preset="fast")
    new = edited("--crop", "auto", source=tmp_path / "a.svmc")
    assert tapes.frames_of(new)[0].display.crop == (8, 8, 2, 6)


def test_colour_tags_change_no_sample(edited, tmp_path):
    """Weighted prediction, which a fade brings on, depends on the header's range."""
    fade = make_tape(tmp_path / "a.svmc", 12, content="fade", crf=25)
    flags = ["--matrix", "BT.709", "--primaries", "bt470bg", "--transfer", 6, "--range", "full"]
    new = edited(*flags, source=fade)
    assert equal_pictures(tapes.frames_of(new), tapes.frames_of(fade))
    shown = frames_of(restored(new, "mkv"))[0]
    tags = shown.colorspace, shown.color_primaries, shown.color_trc, shown.color_range
    assert tags == (1, 5, 6, 2)


def test_tracks_are_added_dropped_and_labelled(edited, tmp_path):
    samples = tapes.hiss(1, 22050, 1)
    with wave.open("dub.wav", "wb") as file:
        file.setparams((1, 2, 22050, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    new = edited(
        *("--drop", "2,subtitles", "--add", "dub.wav", "--subtitles", "de.srt"),
        *("--language", "de", "--language", "eng=fr", "--default", "dub.wav"),
        *("--shift", "de.srt=-100ms", "--shift", "dub.wav=5"),
    )
    tracks = [(t.id, t.codec, t.language, t.default) for t in contents_of(new).tracks]
    assert tracks == [(1, "flac", "fr", False), (4, "flac", "de", True), (5, "subrip", "de", False)]
    np.testing.assert_array_equal(sound_of(new).samples, samples)
    assert sound_of(new).start == 0.2
    assert tapes.cues_of(new) == [(0.1, 0.5, "Grüße")]


@pytest.mark.parametrize("kind", ["mkv", "svmc"])
def test_tracks_come_from_another_recording(kind, capture, tape, edited):
    new = edited("--drop", "1,2,3", "--add", capture if kind == "mkv" else tape)
    assert [track.id for track in contents_of(new).tracks] == [4, 5, 6]
    for old_id in (1, 2):
        old, added = sound_of(tape, old_id), sound_of(new, old_id + 3)
        np.testing.assert_array_equal(added.samples, old.samples)
        assert added.start == old.start
    assert tapes.cues_of(new) == tapes.cues_of(tape)


@pytest.mark.parametrize("seconds", [0.3, -0.7])
def test_a_shift_is_heard(seconds, edited):
    new = edited("--shift", f"1={seconds}")
    assert lags(restored(new, "mkv")) == [pytest.approx(1000 * seconds, abs=3)]
    times = [packet.time for packet in tapes.track_packets(new)]
    assert times == sorted(times)


def test_chapters_come_from_a_file(edited, tmp_path):
    (tmp_path / "list.txt").write_text("0:00 Dark\n0:01 Light\n")
    new = edited("--chapters", "list.txt")
    assert tapes.chapters_of(new) == [(0, 1, "Dark"), (1, 2, "Light")]
    listed = svmc.edit(new, "listed.svmc", chapters=[(0.5, "Late")]).path
    assert tapes.chapters_of(listed) == [(0.5, 2, "Late")]
    assert not contents_of(svmc.edit(new, "none.svmc", chapters="none").path).chapters


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--crop", "32,32,0,0"], "leaves nothing of the picture of 64x48"),
        (["--aspect", "wide"], "is not a picture's shape"),
        (["--rotate", 45], "is not 0, 90, 180 or 270"),
        (["--matrix", "sepia"], "bt709"),
        (["--date", "14/07/98"], "is not a date like"),
        (["--tag", "artist"], "is not NAME=TEXT"),
        (["--drop", 7], "it has 1 (eng), 2, 3"),
        (["--language", "de"], "say which track"),
        (["--language", "1=Deutsch!"], "is not a code"),
        (["--shift", "1=soon"], "--shift soon"),
        (["--add", "absent.wav"], "cannot read absent.wav"),
        (["--subtitles", "late.txt"], 'late.txt, line 1: "5:00 Late"'),
        (["--chapters", "late.txt"], "a chapter starts at 5:00.000, and the pictures of"),
        (["--protect", 500], "500"),
    ],
)
def test_bad_input_gets_one_line(flags, cause, tape, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "late.txt").write_text("5:00 Late\n")
    assert cause in refusal(capsys, tmp_path, "edit", tape, "-o", "new.svmc", *flags)


def test_additions_leave_a_copy_exact(edited, capture):
    new = edited("--tag", "artist=A", "--subtitles", "de.srt", "--language", "2=de")
    for found in (svmc.verify(new, exact=True), svmc.verify(new, capture, exact=True)):
        assert found.ok
        said = [each.detail for each in found.items if each.item == "edit"]
        assert said[0] == "subtitle track 4 (subrip) added"


@pytest.mark.parametrize(
    ("flags", "item"),
    [
        (["--title", "Other"], "tags"),
        (["--drop", 2], "audio track 2"),
        (["--shift", "1=0.25"], "time of audio track 1"),
        (["--aspect", "16:9"], "video properties"),
        (["--crop", "2,2,2,2"], "aspect, crop, colour and HDR"),
        (["--default", 2], "tags of audio track 1"),
    ],
)
def test_a_change_is_named_and_is_never_exact(flags, item, edited, capture):
    new = edited(*flags)
    unlike = {n: s for n, s in statuses(new, capture).items() if s not in ("identical", "noted")}
    assert unlike == {item: "edited"}
    assert command("verify", new, "--exact") == 3


def test_an_edited_file_passes_beside_its_original_unless_it_must_be_exact(edited, tape):
    new = edited("--title", "Other", "--shift", "1=0.25")
    assert [command("verify", new, tape, *more) for more in ([], ["--exact"])] == [0, 3]


def test_an_edit_excuses_only_what_it_did(edited, capture, tmp_path):
    lacking = tmp_path / "lacking.svmc"
    svmc.encode(capture, lacking, crf=40, preset="fast", audio_tracks=1)
    assert statuses(edited("--title", "x", source=lacking), capture)["audio track 2"] == "missing"


def test_a_cut_of_a_cut_is_compared_with_its_place_in_the_source(capture, tape, edited):
    svmc.cut(edited("--shift", "1=0.1", "--subtitles", "de.srt"), "a.svmc", start=5, end=45)
    svmc.cut("a.svmc", "b.svmc", start=7, end=30)
    found = svmc.verify("b.svmc", capture)
    assert found.items[0].detail == "23 frames; the source's frames 12 to 34"
    assert (found.ok, found.status, found.exact) == (True, "edited", False)
    tracks = ["video", "audio track 1", "audio track 2", "subtitle track 3"]
    for source, more in ((capture, []), (tape, []), ("a.svmc", ["subtitle track 4"])):
        result = statuses("b.svmc", source)
        assert {result[item] for item in tracks + more} == {"identical"}
    assert not svmc.verify("b.svmc", exact=True)


def test_a_wrong_cut_would_be_found(capture, tape, tmp_path):
    """The history of one cut is put into another, which starts a frame later."""
    told, other = (tmp_path / f"{start}.svmc" for start in (21, 22))
    svmc.cut(tape, told, start=21, frames=9)
    svmc.cut(tape, other, start=22, frames=9)
    history, own = (
        next(packet for packet in split(path.read_bytes()) if packet.type == PacketType.PROVENANCE)
        for path in (told, other)
    )
    assert Provenance.parse(history.payload).to_bytes() == history.payload
    svmc.edit(other, tmp_path / "plain.svmc", protect=0)
    data = (tmp_path / "plain.svmc").read_bytes()
    own = next(packet for packet in split(data) if packet.type == own.type)
    other.write_bytes(replace(data, own, pack(history.type, history.payload)))
    result = statuses(other, capture)
    assert [result[item] for item in ("video", "audio track 1")] == ["different"] * 2
    assert result["audio track 2"] != "identical"


def test_a_joined_file_is_compared_with_either_source(tmp_path):
    sources = [
        make_recording(tmp_path / f"{n}.mkv", 0.4, [Audio("pcm_s16le", tones(0.4))], flash=n / 10)
        for n in (1, 3)
    ]
    joined = svmc.join([archived(each, "--lossless") for each in sources], tmp_path / "all.svmc")
    for source, own, other in (
        (sources[0], "0 to 9", "10 to 19"),
        (sources[1], "10 to 19", "0 to 9"),
    ):
        assert statuses(joined.path, source) == {
            f"video in frames {own}": "identical",
            f"video in frames {other}": "edited",
            "audio track 1": "identical",
        }


def test_a_part_is_no_match_for_another_part(tape, tmp_path):
    first, second = svmc.split(tape, tmp_path, at=20)
    assert svmc.verify(first.path, second.path).status == "different"


def test_stand_ins_stay_on_the_record(tmp_path):
    broken = tapes.damaged(make_tape(tmp_path / "a.svmc", protect=0, crf=30), PacketType.FRAME, 25)
    assert command("repair", broken, "-o", tmp_path / "b.svmc") == 0

    def stand_ins(path):
        (text,) = (each.detail for each in svmc.verify(path).items if "stand-ins" in each.detail)
        return [int(number) for number in re.findall(r"\d+", text)]

    part = svmc.cut(tmp_path / "b.svmc", tmp_path / "c.svmc", start=20).path
    assert stand_ins(part) == [number - 20 for number in stand_ins(tmp_path / "b.svmc")]


def test_verify_and_report_give_one_psnr(capture, tmp_path):
    lossy, page = tmp_path / "lossy.svmc", tmp_path / "report.html"
    svmc.encode(capture, lossy, crf=40, preset="fast", frames=4)
    assert command("report", lossy, "--source", capture, "-o", page) == 0
    figure = re.search(r"PSNR (.*?\))", svmc.verify(lossy, capture).items[0].detail)[1]
    assert figure in page.read_text("utf-8")
