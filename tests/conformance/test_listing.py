"""What release 0.2.0 wrote besides pictures is read as that release read it."""

import io
from dataclasses import replace

import pytest
from svmc.cli.main import run
from svmc.common.stream import container
from svmc.common.stream.container import PacketType
from svmc.common.tracks.packets import TrackPacket
from svmc.conformance import suite
from svmc.conformance.listing import listing
from svmc.conformance.suite import Outcome
from svmc.decoder.stream_file import StreamFile

VECTORS = {vector.name: vector for vector in suite.load_vectors() if vector.listing_md5}


def with_change(vector, packet_type, old, new):
    """The vector with other bytes in the packets of one type, and right CRCs."""
    stream = vector.stream
    for packet in StreamFile(io.BytesIO(stream)).packets():
        if packet.type == packet_type:
            changed = container.pack(packet.type, packet.payload.replace(old, new))
            stream = stream.replace(container.pack(packet.type, packet.payload), changed)
    assert stream != vector.stream
    return replace(vector, stream=stream)


@pytest.mark.parametrize("name", VECTORS)
def test_our_decoder_gives_the_listing(name):
    assert suite.check_own_decoder(VECTORS[name]) == (Outcome.PASS, "")


def test_the_vectors_hold_every_kind_of_line_and_released_note():
    text = "".join(listing(vector.stream) for vector in VECTORS.values())
    lines = [line.split() for line in text.splitlines()]
    words = "recording video tag track flag chapter attachment packet note ending"
    assert {line[0] for line in lines} == set(words.split())
    assert {int(line[2]) for line in lines if line[0] == "note"} == set(range(1, 8))  # of 0.2.0
    codecs = {line[3].strip('"') for line in lines if line[0] == "track"}
    assert {"flac", "pcm_s16le", "aac", "opus", "subrip"} <= codecs


@pytest.mark.parametrize(
    ("name", "packet_type", "old", "new"),
    [
        ("tracks-sound", PacketType.CONTENTS, b"deu", b"fra"),
        ("tracks-contents", PacketType.CONTENTS, b"80000", b"80001"),
        ("tracks-contents", PacketType.CONTENTS, b"03:04", b"03;04"),
        ("tracks-contents", PacketType.ATTACHMENT, b"Notes", b"Votes"),
        ("tracks-contents", PacketType.TRACK, b"lines", b"limes"),
        ("tracks-edges", PacketType.TRACK, b"setup", b"upset"),
        ("tracks-notes", PacketType.NOTES, bytes([2, 4, 6, 8]), bytes([4, 2, 6, 8])),
        ("tracks-notes", PacketType.ENDING, b"\xc4\x07", b"\xc4\x06"),
    ],
)
def test_a_change_that_leaves_the_pictures_alone_fails(name, packet_type, old, new):
    vector = with_change(VECTORS[name], packet_type, old, new)
    assert suite.decode(vector.stream) == vector.expected
    outcome, detail = suite.check_own_decoder(vector)
    assert outcome is Outcome.FAIL and "listing" in detail


def test_a_decoder_that_forgets_the_trims_fails_the_command(monkeypatch, capsys):
    parse = TrackPacket.parse
    monkeypatch.setattr(TrackPacket, "parse", lambda *given: replace(parse(*given), trim_end=0))
    monkeypatch.setattr(suite, "load_vectors", lambda: [VECTORS["tracks-sound"]])
    monkeypatch.setattr(suite, "load_damaged", list)
    assert run(["conformance"]) == 1
    assert "0 pass, 1 fail" in capsys.readouterr().out


def test_saving_the_suite_again_changes_no_file(tmp_path):
    suite.save_vectors(suite.load_vectors(), suite.load_damaged(), tmp_path)
    for file in suite.FOLDER.iterdir():
        assert (tmp_path / file.name).read_bytes() == file.read_bytes(), file.name
