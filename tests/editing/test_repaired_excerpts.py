"""After a repair has left frames out, a file still says truly where the others come from."""

import io
from dataclasses import replace

import pytest
import svmc
from recordings import Audio, make_recording, tones
from streams import flip, frame_packets, same_picture, split
from svmc.common.stream.container import PacketType, pack
from svmc.common.tracks.provenance import Provenance
from svmc.conformance.reference.verification import verify as verify_by_reference
from svmc.decoder.reader import Reader
from svmc.pipeline import survivors
from tapes import frames_of

GOP = 10  # frames, of 40 ms each


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("repaired") / "source.mkv"
    return make_recording(path, 2, [Audio("pcm_s16le", tones(2))])


@pytest.fixture(scope="module")
def whole(source):
    path = source.with_suffix(".svmc")
    svmc.encode(source, path, lossless=True, preset="fast", keyint=GOP, protect=0)
    return path


@pytest.fixture(scope="module")
def joined(whole):
    """The source's frames 30 to 49, and then 0 to 19."""
    late = svmc.cut(whole, whole.with_name("late.svmc"), start=30)
    early = svmc.cut(whole, whole.with_name("early.svmc"), end=20)
    svmc.join([late.path, early.path], path := whole.with_name("joined.svmc"))
    return path


def without(data, *numbers):
    packets = frame_packets(data)
    for number in numbers:
        data = flip(data, packets[number].offset)
    return data


def with_provenance(data, payload):
    old = next(packet for packet in split(data) if packet.type == PacketType.PROVENANCE)
    return data[: old.offset] + pack(old.type, payload) + data[old.offset + old.size :]


def repaired(data, path):
    svmc.repair(io.BytesIO(data), path)
    verify_by_reference(path.read_bytes())
    return path


def provenance_of(path):
    with Reader(path) as reader:
        return reader.tracks.provenance()


def claimed_frames(path, whole):
    """The source's runs that the excerpts name, each checked by its pictures and times."""
    frames, originals = frames_of(path), frames_of(whole)
    excerpts = provenance_of(path).excerpts
    assert [number for each in excerpts for number in each.frames] == list(range(len(frames)))
    for excerpt in excerpts:
        for ours, theirs in zip(excerpt.frames, excerpt.source_frames, strict=True):
            assert same_picture(frames[ours], originals[theirs])
            assert round((frames[ours].time - originals[theirs].time) * 1e6) == excerpt.shift
    return [(each.source_frames.start, each.source_frames.stop) for each in excerpts]


@pytest.mark.parametrize(
    ("lost", "runs", "left_out"),
    [
        ([0], [(40, 50), (0, 20)], {0: 10}),
        ([4], [(30, 34), (40, 50), (0, 20)], {4: 6}),
        ([15, 20], [(30, 45), (10, 20)], {15: 15}),
        ([0, 10], [(0, 20)], {0: 20}),
        ([8, 27, 33], [(30, 38), (40, 50), (0, 7), (10, 13)], {8: 2, 25: 3, 28: 7}),
    ],
)
def test_excerpts_follow_the_frames_that_are_left(lost, runs, left_out, joined, whole, tmp_path):
    path = repaired(without(joined.read_bytes(), *lost), tmp_path / "a.svmc")
    assert claimed_frames(path, whole) == runs
    assert provenance_of(path).left_out == left_out


@pytest.mark.parametrize("name", ["whole", "joined"])
def test_what_is_left_is_identical_and_the_loss_does_not_pass_for_a_cut(
    name, source, tmp_path, request
):
    data = request.getfixturevalue(name).read_bytes()
    result = svmc.verify(repaired(without(data, 4), tmp_path / "a.svmc"), source)
    compared = [each for each in result.items if each.item.startswith(("video in", "audio"))]
    assert len(compared) >= 4 and {each.status for each in compared} == {"identical"}
    assert not result.ok and result.status == "missing"
    assert any(each.detail == "a repair left out 6 lost frames" for each in result.items)


def test_the_parts_of_an_excerpt_share_its_sound(whole, tmp_path):
    path = repaired(without(whole.read_bytes(), 14), tmp_path / "a.svmc")
    tracks = [track for each in provenance_of(path).excerpts for track in each.tracks.values()]
    assert [(track.start, track.end) for track in tracks] == [(None, 800_000), (800_000, None)]


@pytest.mark.parametrize(
    ("start", "end", "runs", "left_out"),
    [
        (10, 20, [(10, 14), (20, 26)], {4: 6}),
        (10, 14, [(10, 14)], {4: 6}),
        (14, 20, [(20, 26)], {}),
    ],
)
def test_a_cut_of_a_repaired_file_has_its_own_losses(
    start, end, runs, left_out, whole, source, tmp_path
):
    path = repaired(without(whole.read_bytes(), 14), tmp_path / "a.svmc")
    svmc.cut(path, part := tmp_path / "b.svmc", start=start, end=end)
    assert claimed_frames(part, whole) == runs
    assert provenance_of(part).left_out == left_out
    assert svmc.verify(part, source).ok == (not left_out)


def test_a_second_repair_adds_to_the_first(joined, whole, tmp_path):
    once = repaired(without(joined.read_bytes(), 8, 27), tmp_path / "a.svmc")
    twice = repaired(without(once.read_bytes(), 5), tmp_path / "b.svmc")
    assert claimed_frames(twice, whole) == [(30, 35), (40, 50), (0, 7), (10, 20)]
    assert provenance_of(twice).left_out == {5: 5, 22: 3}


def test_last_frames_that_are_lost_with_the_end_packet_are_counted(joined, whole, tmp_path):
    data = without(joined.read_bytes(), 38, 39)[:-1]
    path = repaired(data, tmp_path / "a.svmc")
    assert claimed_frames(path, whole) == [(30, 50), (0, 18)]
    assert provenance_of(path).left_out == {38: 2}


@pytest.mark.parametrize("frames", [range(20, 39), range(20, 41), range(21, 40)])
def test_excerpts_that_do_not_fit_the_frames_are_dropped(frames, joined, tmp_path):
    provenance = provenance_of(joined)
    first, second = provenance.excerpts
    wrong = replace(provenance, excerpts=(first, replace(second, frames=frames)))
    data = with_provenance(joined.read_bytes(), wrong.to_bytes())
    assert provenance_of(repaired(data, tmp_path / "a.svmc")).excerpts == ()


def test_a_file_without_provenance_gets_no_excerpts(joined, tmp_path):
    data = without(with_provenance(joined.read_bytes(), Provenance().to_bytes()), 4)
    provenance = provenance_of(repaired(data, tmp_path / "a.svmc"))
    assert (provenance.excerpts, provenance.left_out) == ((), {4: 6})


def test_excerpts_past_the_limit_are_dropped_and_a_cut_names_no_source(
    whole, source, tmp_path, monkeypatch
):
    monkeypatch.setattr(survivors, "MAX_PROVENANCE", 10)
    path = repaired(without(whole.read_bytes(), 4), tmp_path / "a.svmc")
    assert provenance_of(path).excerpts == () and not svmc.verify(path, source)
    svmc.cut(path, part := tmp_path / "b.svmc", start=14)
    assert [excerpt.source for excerpt in provenance_of(part).excerpts] == [None]
