"""Subtitles as pixels, in a font that has their letters. pygame's own has only European ones."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress

import pygame
import pygame.freetype

# ISO 15924's codes for the scripts whose letters join or change places, by Unicode's names.
_SHAPED_SCRIPTS = {
    "ARABIC": "Arab", "HEBREW": "Hebr", "THAI": "Thai", "LAO": "Laoo", "KHMER": "Khmr",
    "MYANMAR": "Mymr", "TIBETAN": "Tibt", "DEVANAGARI": "Deva", "BENGALI": "Beng",
    "GURMUKHI": "Guru", "GUJARATI": "Gujr", "ORIYA": "Orya", "TAMIL": "Taml", "TELUGU": "Telu",
    "KANNADA": "Knda", "MALAYALAM": "Mlym", "SINHALA": "Sinh",
}  # fmt: skip
_RIGHT_TO_LEFT = ("Arab", "Hebr")
_LEFT_TO_RIGHT_RUN = re.compile(r"[A-Za-z\d]+(?:[ .,:'-][A-Za-z\d]+)*")
_OWN_FONT_SCALE = 0.6875  # pygame shrinks its own font by this, and no other


class Lettering:
    """`warn` hears once if no font of the system has the letters of some text."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        pygame.freetype.init()
        self._warn = warn
        self._useful: list[str | None] = [None]  # paths of fonts; None is pygame's own
        self._searched: set[str] = set()  # scripts that no font has in full; a search is slow
        self._warned = False
        self._latest: tuple[object, pygame.Surface] | None = None  # with what it was made for

    def render(self, text: str, size: int, width: int, ink: tuple[int, int, int]) -> pygame.Surface:
        """Centred, and wrapped to the width."""
        purpose = text, size, width, ink
        if self._latest is None or self._latest[0] != purpose:
            path = self.font_for(text)
            font = pygame.font.Font(path, size if path is None else round(size * _OWN_FONT_SCALE))
            font.align = pygame.FONT_CENTER
            shaped = _prepare_for_script(font, text)
            self._latest = purpose, font.render(shaped, True, ink, wraplength=width)
        return self._latest[1]

    def font_for(self, text: str) -> str | None:
        """The path of the font that lacks the fewest of its letters; None for pygame's own."""
        letters = {each for each in text if unicodedata.category(each)[0] not in "CZ"}
        best, missing = _best_font(iter(self._useful), letters)
        if not self._searched.issuperset(map(_script_of, missing)):
            best, missing = _best_font(_every_font(), letters)
            self._searched.update(map(_script_of, missing))
            if best not in self._useful:
                self._useful.append(best)
        if missing and not self._warned:
            self._warned = True
            letter = min(missing)
            name = unicodedata.name(letter, f"U+{ord(letter):04X}")
            self._warn(f"no installed font has all the subtitles' letters, such as {name}")
        return best


def _script_of(letter: str) -> str:
    """The first word of its name in Unicode, such as HEBREW or CJK."""
    return unicodedata.name(letter, "").partition(" ")[0]


def _best_font(paths: Iterator[str | None], letters: set[str]) -> tuple[str | None, set[str]]:
    """The first that lacks the fewest, and those that it lacks."""
    best = None
    fewest = letters
    for path in paths:
        missing = _missing_letters(path, letters)
        if len(missing) < len(fewest):
            best = path
            fewest = missing
        if not fewest:
            break
    return best, fewest


def _missing_letters(path: str | None, letters: set[str]) -> set[str]:
    try:
        font = pygame.freetype.Font(path, size=12)
        return {letter for letter in letters if font.get_metrics(letter) == [None]}
    except (OSError, RuntimeError):  # a font that cannot be read or scaled
        return letters


def _every_font() -> Iterator[str | None]:
    yield None
    with warnings.catch_warnings(action="ignore"):  # pygame's, on a system that lists no fonts
        names = pygame.font.get_fonts()
    for name in sorted(names, key=lambda name: ("sans" not in name, len(name), name)):
        if path := pygame.font.match_font(name):
            yield path


def _prepare_for_script(font: pygame.font.Font, text: str) -> str:
    """Tells the font how to shape the text, and returns the text as it must then be given."""
    names = map(_script_of, text)
    script = next((_SHAPED_SCRIPTS[name] for name in names if name in _SHAPED_SCRIPTS), None)
    if script is None:
        return text
    with suppress(pygame.error):  # a build without HarfBuzz draws the letters one by one
        font.set_script(script)
        if script in _RIGHT_TO_LEFT:
            font.set_direction(pygame.DIRECTION_RTL)
            # The font turns the whole line round, with any numbers and Latin words in it.
            return _LEFT_TO_RIGHT_RUN.sub(lambda run: run[0][::-1], text)
    return text
