"""The reference decoder gives the vectors' samples and listings, and refuses bad streams."""

import ast
import binascii
import hashlib
import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import av
import pytest
from svmc.conformance import reference
from svmc.conformance.reference import InvalidStream, decode
from svmc.conformance.reference.container.packets import packets, read_stream
from svmc.conformance.reference.headers.frame import FrameHeader
from svmc.conformance.reference.headers.sequence import sequence_header
from svmc.conformance.reference.listing import listing

SOURCE = Path(reference.__file__).parent
VECTORS = SOURCE.parent / "data" / "vectors"
MANIFEST = {
    vector["name"]: vector
    for vector in json.loads((VECTORS / "manifest.json").read_text())["vectors"]
}
PLAIN = (VECTORS / "tool-none.svmc").read_bytes()
SEQUENCE, KEY, *LATER, _ = [(kind, payload.data) for _, kind, payload in packets(PLAIN)]


def md5(planes):
    return hashlib.md5(b"".join(plane.tobytes() for plane in planes)).hexdigest()


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def with_crc16(data):
    return data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")


def packet(kind, payload):
    head = bytes([0xB7, kind]) + varint(len(payload))
    if len(payload) < 4096:
        return with_crc16(head + payload)
    body = with_crc16(head) + payload
    return body + binascii.crc32(body).to_bytes(4, "big")


def stream(*parts, extra_frames=0, version=1):
    """These packets, with right CRCs and an end packet."""
    data = b"SVMC" + bytes([version]) + b"".join(packet(*each) for each in parts)
    count = sum(4 <= kind <= 7 for kind, _ in parts) + extra_frames
    return data + packet(2, varint(count) + varint(len(data)) + varint(0))


def flipped(data, index):
    return data[:index] + bytes([data[index] ^ 1]) + data[index + 1 :]


def run(*arguments):
    command = [sys.executable, "-m", "svmc.conformance.reference", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("name", MANIFEST)
def test_vector(name):
    frames = decode((VECTORS / MANIFEST[name]["file"]).read_bytes())
    assert [md5(planes) for planes in frames] == MANIFEST[name]["md5"]


def test_it_shares_no_code_with_the_codec():
    for path in SOURCE.rglob("*.py"):
        depth = len(path.relative_to(SOURCE).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level <= depth and not (node.module or "").startswith("svmc"), path
            elif isinstance(node, ast.Import):
                assert not any(alias.name.startswith("svmc") for alias in node.names), path


BAD_STREAMS = {
    "no signature": b"RIFF" + PLAIN[4:],
    "format version 4 is not known": b"SVMC\x04" + PLAIN[5:],
    "at byte 5 is not of format version 2": b"SVMC\x02" + PLAIN[5:],
    "at byte 5 fails its CRC": flipped(PLAIN, 10),
    "is cut short": PLAIN[:-1],
    "no end packet": b"SVMC\x01" + packet(*SEQUENCE) + packet(*KEY),
    "bytes follow the end": PLAIN + b"\0",
    "unknown required type 0x33": stream(SEQUENCE, (0x33, b""), KEY),
    "should be a sequence packet": stream(KEY),
    "should be a key frame": stream(SEQUENCE, *LATER),
    "changes the sequence header": stream(SEQUENCE, KEY, (1, SEQUENCE[1] + b"\0")),
    "repeats a number": stream(SEQUENCE, KEY, *LATER, LATER[-1]),
    "frame 1 is missing": stream(SEQUENCE, KEY, (4, b"\x02" + KEY[1][1:])),
    "counts 2 frames, not 1": stream(SEQUENCE, KEY, extra_frames=1),
    "sequence header ends early": stream((1, SEQUENCE[1][:4]), KEY),
    "tool bit 20 is not in version 1": stream(
        (1, b"\x01" + ((1 << 20) + 1 << 7).to_bytes(6, "big")), KEY
    ),
    "value too large for any field": stream((1, b"\x01" + bytes(2000) + b"\xff" * 2001), KEY),
    "frame header ends early": stream(SEQUENCE, (5, KEY[1][:2])),
    # After number 0: one past frame at distance 1, no future one, used; the rest is valid.
    "needs frame -1": stream(SEQUENCE, (5, bytes([0, 0b010_1_1_1_0_0, 0b00000_0_1_0, 0, 0, 0]))),
    "frame 0 at byte .*checksum is wrong": stream(SEQUENCE, (5, flipped(KEY[1], 8))),
}


@pytest.mark.parametrize("complaint", BAD_STREAMS)
def test_a_bad_stream_is_refused_by_name(complaint):
    with pytest.raises(InvalidStream, match=complaint):
        decode(BAD_STREAMS[complaint])


def ue(value):
    return f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1)


def se(value):
    return ue(2 * value - 1 if value > 0 else -2 * value)


def packed(bits):
    bits = bits.replace(" ", "")
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8, "big")


def tool_stream(tool_bit, *frame_headers, version=2):
    """Progressive 8 × 8 luma with one tool, and frames whose headers start with these bits."""
    video = f"{ue(7)} {ue(7)} 00 00 00 111111 0 111 000 00 0 11"
    coding = "00 00 0 00 01 00 00 0000 00 1 1 0000000010"
    sequence = 1, bytes([version]) + packed(ue(1 << tool_bit) + video + coding)
    frames = [
        (4 if number else 5, varint(number) + packed(bits))
        for number, bits in enumerate(frame_headers)
    ]
    return stream(sequence, *frames, version=version)


def with_grain(across=0, down=0, steps=(0,) * 7):
    grain = f"00000000 {across:04b} {down:04b}" + "".join(map(se, steps))
    return tool_stream(29, f"1 1 0 1 1 {grain} 000000 0 1 000 {EMPTY_CHECKSUM}")


def with_pred_weight(gain=256, luma=0, chroma_gain=256, blue=0, red=0):
    """Frame 1 predicts from frame 0 with this weight, and has a checksum of 0."""
    weight = se(gain - 256) + se(luma) + "0" + se(chroma_gain - 256) + se(blue) + se(red)
    key = f"1 1 1 0 000000 0 1 000 {EMPTY_CHECKSUM}"
    return tool_stream(24, key, f"010 1 1 1 0 1 000000 0 1 000 1 00 1 {weight} {0:016b}")


EMPTY_CHECKSUM = f"{0xAE90:016b}"  # of what such a key frame decodes to with no payload
BAD_V2_HEADERS = {
    "progressive video has a field tool": tool_stream(1),
    "across is 12": with_grain(across=12),
    "down is 12": with_grain(down=12),
    "strength is -1": with_grain(steps=(5, -6, 1, 0, 0, 0, 0)),
    "strength is 256": with_grain(steps=(255, 0, 0, 0, 0, 0, 1)),
    ": gain is -1": with_pred_weight(gain=-1),
    ": gain is 4097": with_pred_weight(gain=4097),
    "chroma_gain is 4097": with_pred_weight(chroma_gain=4097),
    "luma_shift is 1025": with_pred_weight(luma=1025),
    "blue_shift is -1025": with_pred_weight(blue=-1025),
    "red_shift is 1025": with_pred_weight(red=1025),
}


@pytest.mark.parametrize("complaint", BAD_V2_HEADERS)
def test_a_bad_version_2_header_is_refused_by_name(complaint):
    with pytest.raises(InvalidStream, match=complaint):
        decode(BAD_V2_HEADERS[complaint])


def test_grain_at_its_limits_is_valid():
    assert len(decode(with_grain(11, 11, (255, -255, 0, 0, 0, 0, 255)))) == 1


SOFT_TAPS_BIT = 30
SLICES_BIT = 31
LAST_BIT = 35


@pytest.mark.parametrize(
    ("bit", "version"),
    [(SOFT_TAPS_BIT, 1), (SOFT_TAPS_BIT, 2), (SLICES_BIT, 2), (LAST_BIT, 2), (LAST_BIT + 1, 3)],
)
def test_a_tool_of_a_later_version_is_refused(bit, version):
    with pytest.raises(InvalidStream, match=f"tool bit {bit} is not in version {version}"):
        decode(tool_stream(bit, version=version))


def test_soft_taps_adds_no_rare_flag_to_a_frame_header():
    key = f"1 1 0 000000 0 1 000 {EMPTY_CHECKSUM}"
    assert len(decode(tool_stream(SOFT_TAPS_BIT, key, version=3))) == 1


SLICED = 1 << SLICES_BIT | 1  # with `lossless`


def sliced_stream(table, payloads=b"", height=131, tools=SLICED, depth=10):
    """A key frame of two fields, 3 samples wide, in 4:2:0 at 8 bits."""
    video = f"{ue(2)} {ue(height - 1)} 01 00 01 111111 0 111 000 00 0 11"
    coding = f"{depth - 8:02b} 00 0 00 01 00 00 0000 00 1 1 0000000010"
    sequence = 1, b"\x03" + packed(ue(tools) + video + coding)
    return stream(sequence, (5, b"\0" + packed("1 1 1 1" + table) + payloads), version=3)


BAD_SLICES = {
    "slices is not lossless": sliced_stream("", tools=1 << SLICES_BIT),
    "slices has a depth of 8": sliced_stream("", depth=8),
    "slices has soft_taps": sliced_stream("", tools=SLICED | 1 << SOFT_TAPS_BIT),
    "slice_rows / 32 is 6, outside 1 to 5": sliced_stream(ue(5)),
    "size is 268435457": sliced_stream(ue(4) + ue(1 << 28)),
    "slices are cut short": sliced_stream(ue(4) + ue(1), b"\0"),
    "check of slice 0 is wrong": sliced_stream(ue(4) + ue(0), b"\0"),
}


@pytest.mark.parametrize("complaint", BAD_SLICES)
def test_bad_slices_are_refused_by_name(complaint):
    with pytest.raises(InvalidStream, match=complaint):
        decode(BAD_SLICES[complaint])


def test_the_rows_of_slices_count_from_the_fewest_that_the_height_allows():
    """No vector is over 1024 rows high, so this stacks nine copies of a slice of 128 rows."""
    version, header, frames = read_stream((VECTORS / "v3-slices-3x131.svmc").read_bytes())
    key = FrameHeader(sequence_header(header, version), frames[0].frame_data)
    assert key.slice_rows == 128 and key.as_fields
    payload = key.payloads[0]
    table = ue(4 - 2) + 9 * ue(len(payload) - 1)
    ((luma, _, _),) = decode(sliced_stream(table, 9 * payload, height=9 * 128))
    assert luma.tolist() == 9 * luma[:128].tolist()


# The vector that catches it, the file, the right text and the wrong one.
PLANTED_MISTAKES = {
    "vector_scaling": ("v3-slices-references", "motion", ".distance + nearer)", ".distance)"),
    "alphabet_gaps": ("v3-slices-400-8", "model", "recent = 3", "recent = 0"),
    "anchor_floor": ("v3-extreme-slices-8", "model", "-32768, 32767", "-32767, 32767"),
    "anchor_ceiling": ("v3-extreme-slices-10", "model", "-32768, 32767", "-32768, 32766"),
    "scale_ceiling": ("v3-extreme-slices-8", "samples", "0, 32759)", "0, 32761)"),
    "guide": ("v3-slices-420-8", "patterns", "if self.plane == 2 else 0", "if False else 0"),
    "confidence": ("v3-slices-patterns", "patterns", "confidence + 1, 7)", "confidence + 1, 6)"),
    "curve": ("v3-slices-400-8", "curve", "2 * k - 1023", "2 * k - 1024"),
}


@pytest.mark.parametrize("mistake", PLANTED_MISTAKES)
def test_a_mistake_in_slices_fails_a_vector(mistake, tmp_path, monkeypatch):
    name, module, right, wrong = PLANTED_MISTAKES[mistake]
    package = tmp_path / f"planted_{mistake}"
    shutil.copytree(SOURCE, package / "reference", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "data").mkdir()
    shutil.copy(VECTORS.parent / "tables.json", package / "data")
    path = package / "reference" / "slices" / f"{module}.py"
    source = path.read_text("utf-8")
    assert source.count(right) == 1
    path.write_text(source.replace(right, wrong), "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    planted = importlib.import_module(f"{package.name}.reference")
    with pytest.raises(planted.InvalidStream, match=r"the check of slice \d+ is wrong"):
        planted.decode((VECTORS / MANIFEST[name]["file"]).read_bytes())


CONTENTS, ATTACHMENT, TRACK_PACKET, NOTES, ENDING = range(0xA0, 0xA5)
WITH_LISTING = [name for name, vector in MANIFEST.items() if "listing_md5" in vector]
SUBTITLES = {"id": 1, "kind": "subtitle", "codec": "subrip"}
NO_BYTES = "0:d41d8cd98f00b204e9800998ecf8427e"


def text_md5(text):
    return hashlib.md5(text.encode("ascii")).hexdigest()


def varints(*values):
    return b"".join(map(varint, values))


def contents(**keys):
    return CONTENTS, json.dumps(keys).encode()


def track_packet(track=1, serial=0, flags=0, rest=b"Hello"):
    """It starts at 40,000 microseconds, and lasts 80,000."""
    return TRACK_PACKET, varints(track, serial, flags, 2 * 40000, 80000) + rest


def notes(number, *kinds_and_bodies):
    each = [varints(kind, len(body)) + body for kind, body in kinds_and_bodies]
    return NOTES, varint(number) + b"".join(each)


def with_track(*later, **keys):
    return stream(SEQUENCE, contents(tracks=[SUBTITLES | keys]), *later, KEY)


def test_every_vector_of_tracks_has_a_listing():
    assert WITH_LISTING
    assert set(WITH_LISTING) == {name for name in MANIFEST if name.startswith("tracks-")}


@pytest.mark.parametrize("name", WITH_LISTING)
def test_listing(name):
    data = (VECTORS / MANIFEST[name]["file"]).read_bytes()
    assert text_md5(listing(data)) == MANIFEST[name]["listing_md5"]


@pytest.mark.parametrize(
    ("name", "kind", "index"),
    [
        ("tracks-sound", TRACK_PACKET, -1),
        ("tracks-contents", ATTACHMENT, -1),
        ("tracks-notes", NOTES, 0),
        ("tracks-notes", ENDING, 0),
    ],
)
def test_one_changed_bit_fails_the_listing_s_md5(name, kind, index):
    data = (VECTORS / MANIFEST[name]["file"]).read_bytes()
    payload = next(payload.data for _, found, payload in packets(data) if found == kind)
    changed = flipped(payload, index % len(payload))
    data = data.replace(packet(kind, payload), packet(kind, changed))
    assert text_md5(listing(data)) != MANIFEST[name]["listing_md5"]


def test_the_listing_of_the_documented_example():
    first = contents(tags={"title": "A day out"}, tracks=[SUBTITLES | {"flags": ["default"]}])
    crop = notes(1, (3, varints(8, 8, 0, 0)))
    second_frame = 4, b"\x01"
    ending = ENDING, varints(0, 1, 1, 1)
    data = stream(SEQUENCE, first, KEY, track_packet(), crop, second_frame, first, ending)
    assert listing(data).splitlines() == [
        'recording ""',
        'tag "title" "A%20day%20out"',
        "video -1",
        f'track 1 "subtitle" "subrip" 0 0 0 {NO_BYTES}',
        'flag "default"',
        f"packet 1 0 40000 80000 0 0 0 0 0 0 {NO_BYTES} 5:8b1a9953c4611296a827abf8c47804d7",
        "note 1 3 8 8 0 0",
        "ending 0",
    ]


def test_the_listing_leaves_out_what_is_unknown_or_empty():
    data = stream(
        SEQUENCE,
        contents(tracks=[SUBTITLES | {"kind": "smell"}], later_key=[1]),
        track_packet(track=1),
        track_packet(track=2),
        (0xA5, b"later packet"),
        notes(0, (8, b"later note"), (1, b""), (3, bytes(4))),
        KEY,
    )
    assert listing(data) == listing(PLAIN) == 'recording ""\nvideo -1\nending 0\n'


def test_notes_are_listed_by_kind_with_an_aspect_in_its_lowest_terms():
    data = stream(SEQUENCE, notes(0, (6, b"\x09further"), (2, varints(32, 24))), KEY)
    assert listing(data).splitlines()[2:-1] == ["note 0 2 4 3", "note 0 6 9"]


BAD_TRACKS = {
    "at byte .*not JSON": stream(SEQUENCE, (CONTENTS, b"{"), KEY),
    "not JSON in UTF-8": stream(SEQUENCE, (CONTENTS, b"[" * 100_000), KEY),
    "type of video_id is wrong": stream(SEQUENCE, contents(video_id=True), KEY),
    "video_id is past": stream(SEQUENCE, contents(video_id=(1 << 42) + 1), KEY),
    "a tag is not Unicode": stream(SEQUENCE, contents(tags={"title": "\ud800"}), KEY),
    "a track has no kind": stream(SEQUENCE, contents(tracks=[{"id": 0}]), KEY),
    "the same id": stream(SEQUENCE, contents(tracks=[SUBTITLES, SUBTITLES]), KEY),
    "setup is not Base64": with_track(form={"setup": "?"}),
    "mask does not match": with_track(form={"channels": 2, "mask": 7}),
    "count 1 attachments, not 0": stream(SEQUENCE, contents(attachments=1), KEY),
    "name is not UTF-8": with_track((ATTACHMENT, b"\x01\xff\x00")),
    "not between the two contents": stream(SEQUENCE, track_packet(), KEY),
    "serial 1, not 0": with_track(track_packet(serial=1)),
    "its payload is cut short": with_track(track_packet(flags=1, rest=b"")),
    "channels is 65": with_track(track_packet(flags=2, rest=varints(48000, 65, 0, 0))),
    "counts 2 packets of track 1, not 1": with_track(track_packet(), (ENDING, varints(0, 1, 1, 2))),
    "note of kind 2 is 0": stream(SEQUENCE, notes(0, (2, varints(1, 0))), KEY),
    "note of kind 5 is cut short": stream(SEQUENCE, notes(0, (5, varints(1))), KEY),
    "a crop leaves nothing": stream(SEQUENCE, notes(0, (3, varints(8192, 0, 0, 0))), KEY),
}


@pytest.mark.parametrize("complaint", BAD_TRACKS)
def test_a_bad_track_packet_is_refused_by_name(complaint):
    with pytest.raises(InvalidStream, match=complaint):
        listing(BAD_TRACKS[complaint])


def test_a_setup_may_be_3_mib_and_no_more():
    def with_setup(size):
        return with_track(track_packet(flags=2, rest=varints(0, 0, 0, size) + bytes(size)))

    assert f" {3 << 20}:" in listing(with_setup(3 << 20))
    with pytest.raises(InvalidStream, match=f"size of setup is {(3 << 20) + 1}"):
        listing(with_setup((3 << 20) + 1))


def test_a_bad_track_packet_leaves_the_pictures_alone():
    (planes,) = decode(stream(SEQUENCE, (CONTENTS, b"{"), KEY))
    assert md5(planes) == MANIFEST["tool-none"]["md5"][0]


def test_the_command_prints_the_listing():
    result = run("--listing", VECTORS / "tracks-edges.svmc")
    assert result.returncode == 0
    assert text_md5(result.stdout) == MANIFEST["tracks-edges"]["listing_md5"]


@pytest.mark.parametrize("name", ["format-400-10-10", "format-420-8-10", "format-422-10-10"])
def test_ffmpeg_reads_the_command_s_output(name, tmp_path):
    output = tmp_path / "out.y4m"
    assert run(VECTORS / f"{name}.svmc", output).returncode == 0
    with av.open(output) as video:
        frames = [bytes(each) for each in video.demux() if each.size]
    assert [hashlib.md5(frame).hexdigest() for frame in frames] == MANIFEST[name]["md5"]


def test_the_command_fails_in_one_line_and_keeps_the_old_output(tmp_path):
    bad, good, output = tmp_path / "bad.svmc", tmp_path / "good.svmc", tmp_path / "out.y4m"
    bad.write_bytes(flipped(PLAIN, 10))
    good.write_bytes(PLAIN)
    output.write_bytes(b"old")
    for arguments, complaint in [
        ((bad, output), "fails its CRC"),
        ((tmp_path / "absent.svmc", output), "No such file"),
        (("--listing", bad), "fails its CRC"),
        ((good, good), "would replace the input"),
    ]:
        result = run(*arguments)
        assert result.returncode == 1
        assert complaint in result.stderr and result.stderr.count("\n") == 1
    assert output.read_bytes() == b"old" and good.read_bytes() == PLAIN
