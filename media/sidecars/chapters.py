"""Chapters from a list, a table, or the files of MKVToolNix and FFmpeg."""

import csv
import os
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple
from xml.etree import ElementTree

from ...common.errors import InputError
from ...common.times import MAX_TIME, clock, micros
from ..base import Warn, ignore
from ..files import PathName
from .text import CLOCK, clock_time, line_error, read_text

Lines = list[tuple[int, str]]  # those that say something, with their numbers

_NO_TIME = "has no time like 1:23 or 1:02:03.5"
_AMBIGUOUS = "has a mark that may stand for thousands or a fraction; write it like 1:02:03.5"
# By a table's delimiter: spreadsheets that write semicolons put points between thousands.
_THOUSANDS = {",": re.compile(r"\d+,\d{3}"), ";": re.compile(r"[1-9]\d{0,2}\.\d{3}")}
_GAP = r"[\s\-–—:;,|]"
_TIME = rf"[(\[]?(?P<time>{CLOCK})(?![:.]?\d)(?:\s*(?:-+>?|[–—])\s*{CLOCK})?[)\]]?"
_NUMBERING = r"(?:[-*•]\s+|#?\d{1,3}[.)]?\s+)?"
_TIME_FIRST = re.compile(rf"{_NUMBERING}{_TIME}(?:{_GAP}+(?P<title>.*))?")
_TIME_LAST = re.compile(rf"(?:[-*•]\s+|\d{{1,3}}[.)]\s+)?(?P<title>.*?){_GAP}*[\s,;]{_TIME}")
_BROKEN_TIME = re.compile(r"-?\d+[:.]\w")  # at the start of what might otherwise be a heading
_SILENT = re.compile(r'[,;"]*|#+(\s.*|\D*)|```\w*')  # an empty row, a comment, or a fence
_OGM = re.compile(r"chapter(\d+)(name)?\s*=\s*(.*)", re.IGNORECASE)
_START_COLUMN = re.compile(r"(chapter )?(start|begin|time|from|in\b)", re.IGNORECASE)
_TITLE_COLUMN = re.compile(r"(chapter )?(title|name|label|description)", re.IGNORECASE)


class ListedChapter(NamedTuple):
    start: int  # microseconds
    title: str
    end: int | None = None  # None: it lasts until the next


def read_chapters(
    path: PathName, encoding: str | None = None, warn: Warn = ignore
) -> list[ListedChapter]:
    """In the order of time. The text tells its kind, whatever the file's name."""
    name = os.fspath(path)
    text = read_text(path, encoding, warn).strip(" \t")
    stripped = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    lines = [(number, line) for number, line in stripped if not _SILENT.fullmatch(line)]
    if text.lstrip().startswith("<"):
        found = _from_matroska(name, text.strip())
    elif text.lstrip().startswith(";FFMETADATA"):
        found = _from_ffmpeg(name, text)
    elif any(_OGM.fullmatch(line) for _, line in lines):
        found = _from_ogm(name, lines)
    elif delimiter := _delimiter(lines):
        found = _from_table(name, lines, delimiter)
    else:
        found = _from_list(name, lines)
    chapters = sorted(found, key=lambda chapter: chapter.start)
    if not chapters:
        raise InputError(f"{name} holds no chapters, such as a line '1:23 Title'")
    for one, other in pairwise(chapters):
        if one.start == other.start:
            raise InputError(f"{name} has two chapters at {clock(one.start)}")
    for chapter in chapters:
        if chapter.end is not None and chapter.end < chapter.start:
            raise InputError(f"{name}: the chapter at {clock(chapter.start)} ends before it starts")
    return chapters


def _time(name: str, number: int, line: str, text: str) -> int:
    time = clock_time(text.strip())
    if time is None:
        raise line_error(name, number, line, _NO_TIME)
    return time


def _from_list(name: str, lines: Lines) -> Iterator[ListedChapter]:
    """As under a video on the web. Lines before the first chapter may be headings."""
    has_begun = False
    for number, line in lines:
        if found := _TIME_FIRST.fullmatch(line) or _TIME_LAST.fullmatch(line):
            has_begun = True
            yield ListedChapter(_time(name, number, line, found["time"]), found["title"] or "")
        elif has_begun or _BROKEN_TIME.match(line):
            raise line_error(name, number, line, _NO_TIME)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        row = [line]
    return [cell.strip() for cell in row]


def _delimiter(lines: Lines) -> str | None:
    """The one that gives the most lines a cell with just a time, if that is most of them."""

    def rows_with(delimiter: str) -> int:
        rows = (_cells(line, delimiter) for _, line in lines if delimiter in line)
        return sum(any(clock_time(cell) is not None for cell in row) for row in rows)

    timed = [line for _, line in lines if re.search(CLOCK, line)]
    # A comma may also stand before a fraction, as in "0:01,500 Title".
    is_list = timed and all(re.match(rf"{CLOCK}\s", line) for line in timed)
    best = max("\t;|" if is_list else "\t;|,", key=rows_with)
    return best if 2 * rows_with(best) > len(timed) else None


def _from_table(name: str, lines: Lines, delimiter: str) -> Iterator[ListedChapter]:
    """A spreadsheet's, LosslessCut's or Audacity's. Plain numbers in it are seconds."""
    rows = [(number, line, _cells(line, delimiter)) for number, line in lines]
    first = _first_of_body([cells for _, _, cells in rows])
    for number, line, cells in rows[:first]:
        if any(_BROKEN_TIME.match(cell) for cell in cells):
            raise line_error(name, number, line, _NO_TIME)
    header = rows[first - 1][2] if first else []
    body = rows[first:]
    start = _column_named(header, _START_COLUMN)
    if start is None:
        start = _start_column([cells for _, _, cells in body])
    title = _column_named(header, _TITLE_COLUMN)
    for number, line, cells in body:
        written = cells[start] if start < len(cells) else ""
        if delimiter in _THOUSANDS and _THOUSANDS[delimiter].fullmatch(written):
            raise line_error(name, number, line, _AMBIGUOUS)
        time = _time(name, number, line, written)
        if title is None:
            words = [cell for cell in cells if cell and clock_time(cell) is None]
            words = words or [cell for cell in cells[start + 1 :][-1:] if cell.isdecimal()]
        else:
            words = cells[title : title + 1 if title + 1 < len(header) else None]
        yield ListedChapter(time, f"{delimiter} ".join(filter(None, words)))


def _first_of_body(rows: list[list[str]]) -> int:
    """All below a header that names the start are chapters, even those whose times are broken."""
    first_timed = next(at for at, cells in enumerate(rows) if _time_columns(cells))
    for at in reversed(range(first_timed)):
        names = list(filter(None, rows[at]))
        if len(names) > 1 and _column_named(names, _START_COLUMN) is not None:
            return at + 1
    return first_timed


def _time_columns(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if clock_time(cell) is not None]


def _column_named(header: list[str], pattern: re.Pattern[str]) -> int | None:
    return next((column for column, cell in enumerate(header) if pattern.match(cell)), None)


def _start_column(rows: list[list[str]]) -> int:
    """The first with times in it. One that counts the rows is not."""
    columns = sorted({column for row in rows for column in _time_columns(row)})
    counts = all(row[0] == str(number) for number, row in enumerate(rows, 1))
    with_colons = sorted({at for row in rows for at in _time_columns(row) if ":" in row[at]})
    return (with_colons or columns[counts:] or columns)[0]


def _from_ogm(name: str, lines: Lines) -> Iterator[ListedChapter]:
    """Pairs of lines, CHAPTER01=00:00:00.000 and CHAPTER01NAME=Title."""
    starts: list[tuple[int, int]] = []  # each chapter's own number, and its time
    titles: dict[int, str] = {}  # by the place of its start
    for number, line in lines:
        found = _OGM.fullmatch(line)
        if not found:
            raise line_error(
                name, number, line, "is neither CHAPTER01=TIME nor CHAPTER01NAME=TITLE"
            )
        if not found[2]:
            starts.append((int(found[1]), _time(name, number, line, found[3])))
        elif places := [at for at, (own, _) in enumerate(starts) if own == int(found[1])]:
            titles[places[-1]] = found[3]
        else:
            raise line_error(name, number, line, "names a chapter that has no time")
    for place, (_, start) in enumerate(starts):
        yield ListedChapter(start, titles.get(place, ""))


def _from_matroska(name: str, text: str) -> Iterator[ListedChapter]:
    """The top chapters of the first edition."""
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is malformed XML: {error}") from None
    for atom in root.findall("EditionEntry[1]/ChapterAtom"):
        written = [atom.findtext(f"ChapterTime{edge}", "").strip() for edge in ("Start", "End")]
        start, end = map(clock_time, written)
        if start is None or (written[1] and end is None):
            raise InputError(f'{name}: the chapter at "{written[0]}" {_NO_TIME}')
        yield ListedChapter(start, atom.findtext("ChapterDisplay/ChapterString", "").strip(), end)


def _from_ffmpeg(name: str, text: str) -> Iterator[ListedChapter]:
    """Sections of KEY=VALUE lines, in which a backslash escapes the next character."""
    for count, section in enumerate(re.split(r"(?mi)^\s*\[CHAPTER\]", text)[1:], 1):
        own = re.split(r"(?m)^\[", section)[0]
        pairs = re.findall(r"(?m)^[ \t]*(\w+) *=((?:\\[\s\S]|.)*)", own)
        values = {key.lower(): re.sub(r"\\([\s\S])", r"\1", value).strip() for key, value in pairs}
        try:
            tick = Fraction(values.get("timebase", "1/1000000000"))
            start = micros(int(values["start"]) * tick)
            end = micros(int(values["end"]) * tick) if "end" in values else None
        except (KeyError, ValueError, ZeroDivisionError):
            start, end = -1, None
        if not 0 <= start <= MAX_TIME:
            raise InputError(f"{name}: chapter {count} lacks a valid TIMEBASE, START or END")
        yield ListedChapter(start, values.get("title", ""), end)
