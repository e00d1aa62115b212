"""Chapter and SubRip files as people save them."""

import pytest
import svmc
from svmc.media.sidecars.chapters import read_chapters
from svmc.media.sidecars.subrip import read_subrip

CHAPTERS = {
    "list": "0:00 Grüße, all\n1:02.5 1998\n1:00:00 At 10:30\n",
    "web": "My tape\n\n1. 00:00 - Grüße, all\n* (1:02,5) 1998\n1:00:00-1:10:00 | At 10:30",
    "titles first": "Grüße, all 0:00\n1998 - 1:02.5\nAt 10:30 (1:00:00)\n",
    "ogm": "CHAPTER01=00:00:00.000\nCHAPTER01NAME=Grüße, all\nCHAPTER02=00:01:02.500\n"
    "CHAPTER02NAME=1998\nCHAPTER03=01:00:00.000\nCHAPTER03NAME=At 10:30\n",
    "csv": 'No,Title,Start\n1,"Grüße, all",0:00\n2,1998,1:02.5\n,,\n3,At 10:30,1:00:00\n',
    "spreadsheet": "Tape 7;\nStart;Name\n0;Grüße, all\n62,5;1998\n3600;At 10:30\n",
    "losslesscut": '0,62.5,"Grüße, all"\n62.5,3600,1998\n3600,,At 10:30\n',
    "audacity": "0.000000\t0.000000\tGrüße, all\n62.5\t62.5\t1998\n3600.0\t3600.0\tAt 10:30\n",
    "ffmpeg": ";FFMETADATA1\ntitle=Tape\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=625\n"
    "title=Grüße\\, all\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=62500\ntitle=1998\n"
    "[CHAPTER]\nSTART=3600000000000\ntitle=At 10:30\n[STREAM]\ntitle=Other\n",
    "matroska": '<?xml version="1.0" encoding="UTF-8"?>\n<Chapters><EditionEntry>'
    + "".join(
        f"<ChapterAtom><ChapterTimeStart>{start}</ChapterTimeStart><ChapterDisplay>"
        f"<ChapterString>{title}</ChapterString></ChapterDisplay></ChapterAtom>"
        for start, title in (
            ("00:00:00", "Grüße, all"),
            ("01:00:00", "At 10:30"),
            ("00:01:02.500000000", "1998"),
        )
    )
    + "</EditionEntry></Chapters>",
}
SUBRIP = "1\n00:00:01,000 --> 00:00:02,500\nGrüße\n<i>all</i>\n\n"
SUBRIP += "2\n00:01:00,000 --> 00:01:01,000\n1998\n"
SAVED = [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]


def saved(folder, text, encoding="utf-8", newline="\n"):
    (folder / "file.txt").write_bytes(text.replace("\n", newline).encode(encoding))
    return folder / "file.txt"


@pytest.mark.parametrize(("encoding", "newline"), SAVED)
@pytest.mark.parametrize("kind", CHAPTERS)
def test_chapters(kind, encoding, newline, tmp_path):
    found = read_chapters(saved(tmp_path, CHAPTERS[kind], encoding, newline))
    wanted = [(0, "Grüße, all"), (62_500_000, "1998"), (3_600_000_000, "At 10:30")]
    assert [chapter[:2] for chapter in found] == wanted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no chapters"),
        ("0:00 One\nTwo\n", 'line 2: "Two" has no time'),
        ("0:0x One\n1:00 Two\n", "line 1"),
        ("0:00 One\n1:75 Two\n", "line 2"),
        ("0:00 One\n00:01:02:12 Two\n", "line 2"),
        ("0:00 One\n-0:05 Two\n", "line 2"),
        ("0:00 One\n0:00 Two\n", "two chapters at 0:00.000"),
        ("0:00,One\nlater,Two\n0:09,Three\n", "line 2"),
        ("#VALUE!,9,One\n9,12,Two\n", "line 1"),
        ('0,One\n"1,750",Two\n', "thousands or a fraction"),
        ("0;One\n62,5;Two\n3.600;Three\n", "line 3: .* thousands or a fraction"),
        ("Start,Title\nn/a,One\n9,Two\n", "line 2"),
        ("Start;Title\n;One\n9;Two\n", "line 2"),
        ("CHAPTER01NAME=One\n", "names a chapter that has no time"),
        ("<Chapters><EditionEntry>", "malformed XML"),
        (";FFMETADATA1\n[CHAPTER]\ntitle=One\n", "chapter 1 lacks"),
        ("\0\1\2\3\0\0\0\xff\0", "is not text"),
    ],
)
def test_malformed_chapters(text, cause, tmp_path):
    with pytest.raises(svmc.InputError, match=cause):
        read_chapters(saved(tmp_path, text))


@pytest.mark.parametrize(("encoding", "newline"), SAVED)
@pytest.mark.parametrize(
    "text",
    [
        SUBRIP,
        SUBRIP.replace("\n\n", "\n").rstrip(),
        SUBRIP.replace("\n", " \n\n"),
        SUBRIP[2:].replace("\n2\n", "\n"),
        SUBRIP.replace(",", ".").replace("500", "5 X1:40 X2:600").replace(" --> ", "->"),
        "\n\n".join(reversed(SUBRIP.split("\n\n"))),
    ],
)
def test_subtitles(text, encoding, newline, tmp_path):
    cues = read_subrip(saved(tmp_path, text, encoding, newline))
    assert [(cue.start, cue.end, cue.text) for cue in cues] == [
        (1_000_000, 2_500_000, "Grüße\n<i>all</i>"),
        (60_000_000, 61_000_000, "1998"),
    ]


def test_a_guessed_code_page_is_named_and_can_be_overruled(tmp_path):
    path = saved(tmp_path, SUBRIP.replace("Grüße", "Привет"), "cp1251")
    warnings = []
    read_subrip(path, warn=warnings.append)
    assert "read as Windows-1252" in warnings[0]
    assert read_subrip(path, "windows-1251")[0].lines[0] == "Привет"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("00:01:00,000 -->", "00:01:00,000", "line 7: .* is not a cue's times"),
        ("00:01:00,000", "00:0l:00,000", "line 7"),
        ("00:01:01,000", "00:00:01,000", "line 7: .* ends before it starts"),
        ("00:01:00,000 --> 00:01:01,000\n1998", "Words", "line 6: .* no times follow"),
        (SUBRIP, "Dear reader", "line 1"),
        (SUBRIP, "\n", "holds no subtitles"),
    ],
)
def test_malformed_subtitles(old, new, cause, tmp_path):
    with pytest.raises(svmc.InputError, match=cause):
        read_subrip(saved(tmp_path, SUBRIP.replace(old, new)))
