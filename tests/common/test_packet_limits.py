"""Whatever a packet was read with, no edit writes one that is past a limit."""

import io
from contextlib import closing

import pytest
from svmc.common.errors import OutputError
from svmc.common.stream.varints import Cursor, sized, varints
from svmc.common.times import MAX_TIME
from svmc.common.tracks.contents import AUDIO, MAX_NAME, Attachment, Contents, Form, Track
from svmc.common.tracks.events import PicturesEnd
from svmc.common.tracks.origins import pack_reading, parse_reading
from svmc.common.tracks.packets import MAX_TRIM, TrackPacket
from svmc.common.tracks.provenance import MAX_REMARK, Concern, Provenance, Remark
from svmc.common.tracks.takes import MAX_TEXT, Take
from svmc.common.writer import StreamWriter
from svmc.conformance.vectors.designs import make_sequence

NOT_UTF8 = b"\xff"
REPLACEMENT = "\ufffd"  # three bytes
SOUND = Track(id=1, kind=AUDIO, codec="pcm_s16le", form=Form(48000, 1, 4))
LONGEST = TrackPacket(track=1, time=0, duration=MAX_TIME, data=b"", form=SOUND.form)


def test_a_take_that_is_not_utf8_is_written_within_the_limit():
    take = Take.parse(varints(0) + 2 * sized(NOT_UTF8 * MAX_TEXT))
    fitting = REPLACEMENT * (MAX_TEXT // 3)
    assert Take.parse(take.to_bytes()) == Take(0, fitting, fitting)


def test_a_pixel_format_that_is_not_utf8_is_written_within_the_limit():
    reading = parse_reading(Cursor(varints(0, 0) + sized(NOT_UTF8 * MAX_NAME), "a reading"))
    again = parse_reading(Cursor(pack_reading(reading), "a reading"))
    assert again.pixel_format == REPLACEMENT * (MAX_NAME // 3)


@pytest.mark.parametrize("letter", ["a", "é", "語", "🎞"])
def test_long_text_is_cut_between_characters(letter):
    text = letter * 2000
    size = len(letter.encode())
    attachment = Attachment.parse(Attachment(text, "font/ttf", b"data").to_bytes())
    assert attachment == Attachment(text[: MAX_NAME // size], "font/ttf", b"data")
    provenance = Provenance.parse(Provenance(remarks=(Remark(Concern.ODDITY, text),)).to_bytes())
    assert provenance.remarks[0].text == text[: MAX_REMARK // size]


def test_a_cut_of_the_longest_packet_keeps_its_trims_within_the_limit():
    middle = MAX_TIME // 2
    again = TrackPacket.parse(LONGEST.within(middle, middle + 1).to_bytes(SOUND), {1: SOUND})
    assert (again.trim_start, again.trim_end) == (MAX_TRIM, MAX_TRIM)


@pytest.mark.parametrize("event_at", [LONGEST.moved, Take, PicturesEnd])
def test_the_writer_refuses_a_time_that_no_reader_takes(event_at):
    sequence = make_sequence([])
    with closing(StreamWriter(io.BytesIO(), sequence, Contents(tracks=(SOUND,)))) as writer:
        writer.add(event_at(MAX_TIME))
        with pytest.raises(OutputError, match="50 days"):
            writer.add(event_at(MAX_TIME + 1))
