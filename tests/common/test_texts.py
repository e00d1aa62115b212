"""Whatever text a packet is read with, it is written again within the packet's limit."""

import pytest
from svmc.common.stream.varints import Cursor, sized, varints
from svmc.common.tracks.contents import MAX_NAME, Attachment
from svmc.common.tracks.origins import pack_reading, parse_reading
from svmc.common.tracks.provenance import MAX_REMARK, Concern, Provenance, Remark
from svmc.common.tracks.takes import MAX_TEXT, Take

NOT_UTF8 = b"\xff"
REPLACEMENT = "\ufffd"  # three bytes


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
