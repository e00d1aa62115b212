"""The reference decoder reads provenance and takes, and checks the fingerprints."""

from pathlib import Path

import numpy as np
import pytest
import svmc
import xxhash
from svmc.conformance import reference
from svmc.conformance.reference import InvalidStream, decode
from svmc.conformance.reference.container.packets import packets
from svmc.conformance.reference.container.writing import packet, varints
from svmc.conformance.reference.listing import listing
from svmc.conformance.reference.provenance.xxh3 import xxh3_64
from svmc.conformance.reference.verification import verify

EMPTY = (Path(reference.__file__).parents[1] / "data/vectors/container-empty.svmc").read_bytes()
PICTURES = np.random.default_rng(1).integers(0, 256, (6, 8, 8), np.uint8)
SAMPLES = (9000 * np.sin(np.arange(1920) / 7)).astype(np.int16)
PICTURES_HASH = xxhash.xxh3_64_digest(PICTURES.tobytes())
SAMPLES_HASH = xxhash.xxh3_64_digest((SAMPLES / 32768).astype("<f8").tobytes())
PROVENANCE, TAKE = 0xA5, 0xA6


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("provenance") / "original.svmc"
    sound = svmc.Sound(SAMPLES, 8000)
    svmc.encode(list(PICTURES), path, frame_rate=25, lossless=True, protect=0, sound=sound)
    return path


def sized(body):
    return varints(len(body)) + body


def provenance(*fields):
    return PROVENANCE, b"".join(varints(kind) + sized(body) for kind, body in fields)


def excerpt(first, count, source=b""):
    return 9, sized(source) + varints(0, first, count, 0, 0, 0, 0)


def left_out(before, count=1):
    return 10, varints(before, count)


def with_provenance(data, *fields):
    """The original with these fields in place of its own."""
    old = next(payload.data for _, kind, payload in packets(data) if kind == PROVENANCE)
    end_offset = [offset for offset, _, _ in packets(data)][-1]
    data = data[:end_offset].replace(packet(PROVENANCE, old), packet(*provenance(*fields)))
    return data + packet(2, varints(len(PICTURES), len(data), 0))


def stream_with(*optional):
    """A stream of no frames."""
    end_offset = [offset for offset, _, _ in packets(EMPTY)][-1]
    data = EMPTY[:end_offset] + b"".join(packet(*each) for each in optional)
    return data + packet(2, varints(0, len(data), 0))


def test_xxh3_at_every_kind_of_length():
    data = np.random.default_rng(2).bytes(2200)
    for length in [*range(330), 1023, 1024, 1025, 1088, 1089, 2048, 2200]:
        assert xxh3_64(data[:length]) == xxhash.xxh3_64_intdigest(data[:length]), length


def test_a_lossless_stream_gives_its_fingerprints(original):
    pictures, track = verify(original.read_bytes()).splitlines()[-2:]
    assert pictures == f'pictures 6 "{PICTURES_HASH.hex()}" 1'
    assert track.endswith(f' 1920 "{SAMPLES_HASH.hex()}" 1')


@pytest.mark.parametrize(
    ("digest", "complaint"),
    [(PICTURES_HASH, "the pictures do not give"), (SAMPLES_HASH, r"track \d does not give")],
    ids=["pictures", "track"],
)
def test_a_wrong_fingerprint_is_refused(original, digest, complaint):
    data = original.read_bytes()
    right = next(payload.data for _, kind, payload in packets(data) if kind == PROVENANCE)
    wrong = right.replace(digest, bytes(8))
    with pytest.raises(InvalidStream, match=complaint):
        verify(data.replace(packet(PROVENANCE, right), packet(PROVENANCE, wrong)))


def test_a_lossy_or_repaired_track_need_not_give_its_fingerprint():
    lossy = 3, varints(1, 0, 5) + bytes(8)
    lossless = 3, varints(1, 1, 5) + bytes(8)
    assert verify(stream_with(provenance(lossy))).endswith(" 0\n")
    assert verify(stream_with(provenance(lossless, (7, b"")))).endswith(" 0\n")


def test_cuts_that_are_joined_give_their_frames_and_excerpts(original, tmp_path):
    late, early, joined = (tmp_path / f"{name}.svmc" for name in ("late", "early", "joined"))
    svmc.cut(original, late, start=4)
    svmc.cut(original, early, start=1, end=4)
    svmc.join([late, early], joined)
    data = joined.read_bytes()
    assert np.array_equal([luma for (luma,) in decode(data)], PICTURES[[4, 5, 1, 2, 3]])
    excerpts = [line for line in verify(data).splitlines() if line.startswith("excerpt ")]
    assert excerpts == ["excerpt 0 2 4 -160000", "excerpt 2 3 1 40000"]


def test_a_repair_that_leaves_out_frames_gives_an_excerpt_for_each_run(tmp_path):
    whole, damaged, repaired = (tmp_path / f"{name}.svmc" for name in ("whole", "bad", "repaired"))
    svmc.encode(list(PICTURES), whole, frame_rate=25, lossless=True, protect=0, keyint=2)
    data = bytearray(whole.read_bytes())
    frame_offsets = [offset for offset, kind, _ in packets(bytes(data)) if 4 <= kind <= 7]
    for offset in frame_offsets[2:4]:
        data[offset + 8] ^= 1
    damaged.write_bytes(data)
    svmc.repair(damaged, repaired)
    lines = verify(repaired.read_bytes()).splitlines()
    assert [line for line in lines if line.startswith(("left-out ", "excerpt "))] == [
        "left-out 2 2",
        "excerpt 0 2 0 0",
        "excerpt 2 2 4 0",
    ]


REPAIRED = 7, b""
SOURCE = bytes(9)
GOOD_REPAIRS = {
    "at both ends": [left_out(0), left_out(6), excerpt(0, 6, SOURCE)],
    "between excerpts": [left_out(2), excerpt(0, 2, SOURCE), excerpt(2, 4)],
    "with no excerpts": [left_out(2, 900)],
    "inside an excerpt of no source": [left_out(2), excerpt(0, 6)],
}
BAD_REPAIRS = {
    "cover 5 frames, not 6": [excerpt(0, 5)],
    "cover 7 frames, not 6": [excerpt(0, 7)],
    "no excerpt starts at frame 2": [excerpt(0, 2), excerpt(3, 3)],
    "no excerpt starts at frame 4": [excerpt(0, 4), excerpt(3, 2)],
    "left-out frames do not rise": [left_out(3), left_out(2)],
    "places of left-out frames": [left_out(3), left_out(3)],
    "before frame 7, in a stream of 6": [left_out(7)],
    "before frame 2, inside an excerpt": [left_out(2), excerpt(0, 6, SOURCE)],
    "field of kind 10 is cut short": [(10, varints(2))],
}


@pytest.mark.parametrize("where", GOOD_REPAIRS)
def test_frames_may_be_left_out(original, where):
    fields = GOOD_REPAIRS[where]
    description = verify(with_provenance(original.read_bytes(), REPAIRED, *fields))
    assert description.count("left-out ") == sum(kind == 10 for kind, _ in fields)


@pytest.mark.parametrize("complaint", BAD_REPAIRS)
def test_a_bad_record_of_a_repair_is_refused_by_name(original, complaint):
    with pytest.raises(InvalidStream, match=complaint):
        verify(with_provenance(original.read_bytes(), REPAIRED, *BAD_REPAIRS[complaint]))


def test_fields_takes_and_notes_of_colour_are_described_but_not_listed():
    take = TAKE, varints(2 * 40) + sized(b"2003") + sized(b"")
    fields = provenance(
        (1, varints(9) + bytes(range(8)) + b"further"),
        (4, varints(2, 1, 3, 8) + sized(b"odd")),
        (5, varints(7, 2)),
        (6, varints(2, 1) + sized(b"gray") + varints(*range(10))),
        (99, b"unknown"),
    )
    data = stream_with((0xA3, varints(0, 9, 1, 5)), take, take, fields)
    assert verify(data).splitlines() == [
        "note 0 9 5",
        'take 40 "2003" ""',
        'source 9 "0001020304050607"',
        'reading 2 1 "gray" 0 1 2 3 4 5 6 7 8 9',
        'remark 2 "odd" -2 4',
        "stand-ins 7 2",
    ]
    assert listing(data) == listing(EMPTY)


CUT = 8, varints(1, 2, 0, 0)
BAD_PACKETS = {
    "more than one provenance": [provenance(), provenance()],
    "field of kind 2 is cut short": [provenance((2, bytes(8)))],
    "size of a remark is 1025": [provenance((4, varints(0, 0) + sized(bytes(1025))))],
    "a field of a whole source": [provenance((1, bytes(9)), CUT)],
    "excerpts cover 3 frames, not 0": [provenance((9, varints(0, 0, 0, 3, 0, 0, 0, 0)))],
    "date is not UTF-8": [(TAKE, b"\0\x01\xff\0")],
    "spare sequence header is not": [(0xA7, b"other")],
    "note of kind 11 is 2": [(0xA3, varints(0, 11, 1, 2))],
}


@pytest.mark.parametrize("complaint", BAD_PACKETS)
def test_a_bad_packet_is_refused_by_name(complaint):
    with pytest.raises(InvalidStream, match=complaint):
        verify(stream_with(*BAD_PACKETS[complaint]))
