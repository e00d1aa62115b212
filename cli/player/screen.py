"""Draws the picture, its overlays, the time bar and the key list."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pygame

from ...common.text import printable
from ...common.video import PLAIN
from ...decoder.analysis import PictureAnalysis
from ...lab.inspection import overlays
from ..messages import warn
from .feed import View
from .images import Scaler, shown_format
from .lettering import Lettering
from .transport import Transport

BAR_HEIGHT = 44  # pixels, as are the next two
MARGIN = 10
LINE = 20
MAX_SUBTITLE = 1000  # characters
INK = (240, 240, 240)
UNPLAYED = (110, 110, 110)
PLAYED = (70, 150, 255)
SHADE = (0, 0, 0, 170)


@dataclass
class Look:
    """What the viewer has switched on."""

    layers: set[str] = field(default_factory=set)
    woven: bool = False
    bar: bool = True
    help: bool = False
    typed: str = ""  # the digits of a frame number to go to
    subtitle: str = ""
    notice: str = ""  # of a change of volume or track


@dataclass(frozen=True)
class _Overlay:
    surface: pygame.Surface
    analysis: PictureAnalysis  # what it was drawn from
    layers: frozenset[str]


def clock_text(seconds: float) -> str:
    minutes, hundredths = divmod(round(max(seconds, 0) * 100), 6000)
    hours = f"{minutes // 60}:" if minutes >= 60 else ""
    return f"{hours}{minutes % 60:02}:{hundredths / 100:05.2f}"


def timeline_of(window: pygame.Surface) -> pygame.Rect:
    """The time bar's line."""
    width, height = window.get_size()
    return pygame.Rect(MARGIN, height - 14, max(width - 2 * MARGIN, 1), 6)


class Screen:
    def __init__(self, transport: Transport, key_list: Sequence[tuple[str, str]]) -> None:
        self._transport = transport
        self._video = transport.reader.format
        self._key_list = key_list
        self._scaler = Scaler(self._video)
        self._font = pygame.font.Font(None, 22)
        self._lettering = Lettering(warn)
        self._overlay: _Overlay | None = None

    def draw(self, window: pygame.Surface, look: Look) -> None:
        window.fill("black")
        if view := self._transport.view:
            self._draw_picture(window, view, look)
        self._draw_subtitle(window, look)
        if look.bar:
            self._draw_bar(window, look)
        if look.help:
            self._draw_key_list(window)

    def _draw_picture(self, window: pygame.Surface, view: View, look: Look) -> None:
        # Overlays cover the whole coded picture.
        display = view.decoded.frame.display
        display = replace(display, crop=PLAIN.crop) if look.layers else display
        shape = overlays.display_size(shown_format(self._video, display))
        size = overlays.fit(shape, window.get_size())
        place = pygame.Rect((0, 0), size).move_to(center=window.get_rect().center)
        woven = look.woven and view.interlaced
        pixels = self._scaler.pixels(view.woven if woven else view.image, size, woven, display)
        picture = pygame.image.frombuffer(pixels.data, size, "BGRA")
        if look.layers.intersection(overlays.TINTS):
            picture = pygame.transform.grayscale(picture)
        picture.set_alpha(None)  # a plain copy, without blending
        window.blit(picture, place)
        if look.layers and view.analysis is not None:
            window.blit(self._overlay_of(view.analysis, frozenset(look.layers), size), place)
            self._draw_legend(window, view.analysis, look)

    def _overlay_of(
        self, analysis: PictureAnalysis, layers: frozenset[str], size: tuple[int, int]
    ) -> pygame.Surface:
        old = self._overlay
        if old and old.analysis is analysis and old.layers == layers and old.surface.size == size:
            return old.surface
        image = overlays.draw_overlay(analysis, self._video, layers, size)
        surface = pygame.image.frombytes(image.tobytes(), size, "RGBA").convert_alpha()
        self._overlay = _Overlay(surface, analysis, layers)
        return surface

    def _draw_legend(self, window: pygame.Surface, analysis: PictureAnalysis, look: Look) -> None:
        entries = overlays.legend(analysis, look.layers)
        if entries:
            _shade(window, pygame.Rect(0, 0, 130, LINE * len(entries) + MARGIN))
        for row, (label, colour) in enumerate(entries):
            window.fill(colour, (MARGIN, 8 + LINE * row, 12, 12))
            self._write(window, label, MARGIN + 18, 7 + LINE * row)

    def _draw_subtitle(self, window: pygame.Surface, look: Look) -> None:
        if not look.subtitle:
            return
        width, height = window.get_size()
        text = "\n".join(map(printable, look.subtitle[:MAX_SUBTITLE].splitlines()))
        words = self._lettering.render(text, max(height // 16, 18), max(width - 2 * MARGIN, 1), INK)
        place = words.get_rect(midbottom=(width // 2, height - BAR_HEIGHT - MARGIN))
        _shade(window, words.get_bounding_rect().move(place.topleft).inflate(MARGIN, MARGIN))
        window.blit(words, place)

    def _draw_bar(self, window: pygame.Surface, look: Look) -> None:
        transport = self._transport
        width, height = window.get_size()
        _shade(window, pygame.Rect(0, height - BAR_HEIGHT, width, BAR_HEIGHT))
        self._write(window, self._status(look), MARGIN, height - BAR_HEIGHT + 8)
        if transport.frames:
            line = timeline_of(window)
            window.fill(UNPLAYED, line)
            views = transport.frames * transport.fields
            line.width = line.width * (transport.position + 1) // views
            window.fill(PLAYED, line)

    def _status(self, look: Look) -> str:
        if look.typed:
            return f"Go to frame {look.typed}, then press Enter"
        if look.notice:
            return printable(look.notice)
        transport = self._transport
        number, parity = divmod(transport.position, transport.fields)
        words = [f"frame {number}" + (f" of {transport.frames}" if transport.frames else "")]
        if transport.fields == 2:
            words.append("woven" if look.woven else f"field {parity + 1}")
        if view := transport.view:
            words.insert(0, clock_text(view.time))
            if view.analysis and look.layers:
                words.append(f"{view.analysis.kind}, QP {view.analysis.qp:g}")
            if view.decoded.fault:
                words.append("LOST")
        if transport.paused:
            words.append("end" if transport.ended else "paused")
        if transport.tracks.speaker and transport.tracks.speaker.muted:
            words.append("muted")
        if transport.loop:
            words.append("loop")
        return "    ".join([*words, "H: keys"])

    def _draw_key_list(self, window: pygame.Surface) -> None:
        panel = pygame.Rect(0, 0, 420, LINE * len(self._key_list) + 2 * MARGIN)
        panel.center = window.get_rect().center
        panel.topleft = max(panel.left, 0), max(panel.top, 0)
        _shade(window, panel)
        for row, (keys, action) in enumerate(self._key_list):
            top = panel.top + MARGIN + LINE * row
            self._write(window, keys, panel.left + MARGIN, top)
            self._write(window, action, panel.left + 140, top)

    def _write(self, window: pygame.Surface, text: str, left: int, top: int) -> None:
        window.blit(self._font.render(text, True, INK), (left, top))


def _shade(window: pygame.Surface, area: pygame.Rect) -> None:
    veil = pygame.Surface(area.size, pygame.SRCALPHA)
    veil.fill(SHADE)
    window.blit(veil, area)
