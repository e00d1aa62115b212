"""Text files as people save them, and the times that they write in them."""

import codecs
import os
import re
from fractions import Fraction

from ...common.errors import InputError, SettingsError
from ...common.times import MAX_TIME, micros
from ..base import Warn
from ..files import PathName

MAX_TEXT_FILE = 1 << 24  # bytes
# Other code pages cannot be told apart in a few words, so the user must name them.
_USUAL_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
CLOCK = r"(?:\d{1,3}:)?\d{1,4}:\d{1,2}(?:[.,]\d{1,9})?"  # such as 1:23, or 00:01:23,500
_SHOWN = 60  # characters of a line, in a message


def read_text(path: PathName, encoding: str | None, warn: Warn) -> str:
    """With a line feed alone at each line's end."""
    from charset_normalizer import from_bytes

    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_TEXT_FILE + 1)
        allowed = [codecs.lookup(encoding).name] if encoding else _USUAL_ENCODINGS
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    except LookupError:
        raise SettingsError(f"--encoding {encoding} is not one like cp1251 or shift_jis") from None
    if len(data) > MAX_TEXT_FILE:
        raise InputError(f"{name} is too large to be chapters or subtitles")
    match = from_bytes(data, cp_isolation=allowed, threshold=1.0, enable_fallback=False).best()
    if match is None or "\0" in str(match):
        raise InputError(f"{name} is not text in {encoding or 'a usual encoding; see --encoding'}")
    if not encoding and match.encoding == "cp1252":
        warn(f"{name} is not Unicode, and is read as Windows-1252; --encoding names another")
    return re.sub(r"\r*\n|\r", "\n", str(match).replace("\ufeff", "").rstrip("\x1a"))


def clock_time(text: str) -> int | None:
    """Microseconds, from seconds or a `CLOCK`. None if it is neither, or a part is past 59."""
    if not re.fullmatch(rf"{CLOCK}|\d{{1,7}}(?:[.,]\d+)?", text):
        return None
    first, *others = (Fraction(part) for part in text.replace(",", ".").split(":"))
    seconds = first
    for part in others:
        if part >= 60:
            return None
        seconds = 60 * seconds + part
    return micros(seconds) if micros(seconds) <= MAX_TIME else None


def line_error(name: str, number: int, line: str, problem: str) -> InputError:
    shown = line.strip() if len(line.strip()) <= _SHOWN else f"{line.strip()[:_SHOWN]}..."
    return InputError(f'{name}, line {number}: "{shown}" {problem}')
