"""A stream as one run of events, and its takes as chapters."""

import io
from fractions import Fraction

import av
import numpy as np
import pytest
from recordings import Audio, archived, make_recording, restored, tones
from svmc.common.tracks.events import PicturesEnd
from svmc.common.tracks.packets import TrackPacket
from svmc.common.tracks.takes import Take
from svmc.common.video import Frame
from svmc.common.writer import StreamWriter
from svmc.decoder.reader import Reader
from svmc.media.libav.deinterlacing import deinterlaced
from svmc.media.pixels.timing import at_even_rate
from svmc.media.recording import time_of
from svmc.pipeline.reading.cuts import Cut, whole_recording
from svmc.pipeline.reading.decoding import Export, export_pictures
from svmc.pipeline.spans import CutSpan, Mark

TAKES = [
    Take(0, "2003-07-14 15:05:22", "00:00:10:00"),
    Take(1_600_000, "2003-12-31 23:59:59", "01:00:00:20"),
    Take(3_400_000, "2004-01-02 08:00:00"),
]


class Pipe(io.BytesIO):
    """It gives little at a time, as a live source does."""

    def seekable(self):
        return False

    def read1(self, size=-1):
        return super().read1(min(size, 1000))


@pytest.fixture(scope="module")
def tape(tmp_path_factory):
    """Four interlaced seconds in three takes, with a chapter, a cue, and longer sound."""

    def add_chapter(container):
        times = {"start": 1, "end": 4, "time_base": Fraction(1)}
        container.set_chapters([{"id": 1, **times, "metadata": {"title": "Party"}}])

    def write_with_takes(writer, frame):
        for take in TAKES if not writer.frames else ():
            writer.add(take)
        write(writer, frame)

    path = tmp_path_factory.mktemp("tape") / "a.mkv"
    sounds = [Audio("flac", tones(4.5))]
    source = make_recording(path, 4, sounds, cues=[(500, 900, "Hello")], prepare=add_chapter)
    write = StreamWriter.write
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(StreamWriter, "write", write_with_takes)
        return archived(source, "--keyint", 25, "--field-order", "tff")


def opened(tape, piped):
    return Reader(Pipe(tape.read_bytes()) if piped else tape, threads=1)


def of_kind(events, kind):
    return [event for event in events if isinstance(event, kind)]


def times_of(recording):
    description, events = recording
    timed = [event for event in events if not isinstance(event, PicturesEnd)]
    return [time_of(e, description.format) if isinstance(e, Frame) else e.time for e in timed]


def chapters_of(path):
    with av.open(str(path)) as container:
        tags = [{k.lower(): v for k, v in c["metadata"].items()} for c in container.chapters()]
        starts = [float(c["start"] * c["time_base"]) for c in container.chapters()]
    return [(start, t["title"], t.get("timecode")) for start, t in zip(starts, tags, strict=True)]


def timecode_of(path):
    with av.open(str(path)) as container:
        tags = {**container.metadata, **container.streams.video[0].metadata}
    return {key.lower(): value for key, value in tags.items()}["timecode"]


@pytest.mark.parametrize("change", [lambda same: same, at_even_rate, deinterlaced])
def test_events_come_in_the_order_of_time(tape, change):
    with Reader(tape) as reader:
        description, events = change(whole_recording(reader))
        events = list(events)
    times = times_of((description, events))
    assert times == sorted(times)
    end = events.index(PicturesEnd())
    assert isinstance(events[end - 1], Frame)
    assert {type(event) for event in events[end + 1 :]} == {TrackPacket}
    assert of_kind(events, Take) == description.census.takes
    assert [take.date for take in description.census.takes] == [take.date for take in TAKES]


@pytest.mark.parametrize(
    "span",
    [CutSpan(), CutSpan(length=Mark(31)), CutSpan(Mark(45), end=Mark(3_500_000, is_time=True))],
)
def test_a_pipe_gives_what_a_file_does(tape, span):
    results = []
    for piped in (False, True):
        with opened(tape, piped) as reader:
            events = list(Cut(reader, span, reader.tracks.contents.tracks).recording().events)
        frames = [(f.timestamp, f.planes[0].tobytes()) for f in of_kind(events, Frame)]
        packets = sorted(of_kind(events, TrackPacket), key=lambda packet: packet.track)
        results.append((frames, packets, of_kind(events, Take), of_kind(events, PicturesEnd)))
    assert all(results[0])
    assert results[1] == results[0]


def test_a_cut_has_exactly_its_own_sound(tape):
    with opened(tape, piped=True) as reader:
        events = Cut(
            reader, CutSpan(Mark(10), Mark(21)), reader.tracks.contents.tracks
        ).recording()[1]
        played = np.array([p.played for p in of_kind(events, TrackPacket) if p.form.is_sound])
    assert np.diff(played).sum() == pytest.approx(21 * 40_000, abs=50)


def test_takes_are_chapters_beside_those_of_the_source(tape, capsys):
    expected = [
        (0, "2003-07-14 15:05:22", "00:00:10:00"),
        (1, "Party", None),
        (1.6, "2003-12-31 23:59:59", "01:00:00:20"),
        (3.4, "2004-01-02 08:00:00", None),
    ]
    assert chapters_of(restored(tape, "mkv")) == expected
    assert "cannot hold" not in capsys.readouterr().err
    assert chapters_of(restored(tape, "mp4")) == [(*each[:2], None) for each in expected]
    assert "the timecodes of the takes after the first" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_a_cut_follows_the_take_in_force(tape, suffix):
    output = restored(tape, suffix, "--start", 76)
    assert [each[:2] for each in chapters_of(output)] == [
        (0, "Party, 2004-01-01 00:00:00"),
        (0.36, "2004-01-02 08:00:00"),
    ]
    assert timecode_of(output) == "01:00:02:06"
    assert timecode_of(restored(tape, suffix, "--start", 76, "--deinterlace")) == "01:00:02:12"
    assert len(chapters_of(restored(tape, suffix, "--frames", 20))) == 1


@pytest.mark.parametrize("suffix", ["y4m", "wav"])
def test_other_outputs_name_the_takes(tape, suffix, capsys):
    restored(tape, suffix, "--start", 76)
    assert f".{suffix} cannot hold the takes' dates" in capsys.readouterr().err


def test_takes_that_a_pipe_brings_too_late_are_named(tape, tmp_path):
    warnings = []
    job = Export(name="a", output=tmp_path / "a.mkv", warn=warnings.append)
    with opened(tape, piped=True) as reader:
        export_pictures(reader, job, lambda: None, lambda count: None)
    assert chapters_of(tmp_path / "a.mkv")[0] == (0, TAKES[0].date, TAKES[0].timecode)
    assert "the takes that begin after" in warnings[-1]
