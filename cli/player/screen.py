"""Draws the picture, its overlays, the time bar and the key list."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pygame

from ...common.text import printable
from ...common.video import PLAIN
from ...lab.inspection import overlays
from .feed import View
from .images import Scaler, shown_format
from .transport import Transport

BAR_HEIGHT, MARGIN, LINE = 44, 10, 20  # pixels
MAX_SUBTITLE = 1000  # characters
INK, TRACK, PLAYED, SHADE = (240, 240, 240), (110, 110, 110), (70, 150, 255), (0, 0, 0, 170)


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


def clock_text(seconds: float) -> str:
    minutes, hundredths = divmod(round(max(seconds, 0) * 100), 6000)
    hours = f"{minutes // 60}:" if minutes >= 60 else ""
    return f"{hours}{minutes % 60:02}:{hundredths / 100:05.2f}"


def track_of(window: pygame.Surface) -> pygame.Rect:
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
        self._overlay: tuple[object, object, pygame.Surface] | None = None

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
        if not look.layers or view.analysis is None:
            return
        choice = (size, frozenset(look.layers))
        if not self._overlay or self._overlay[0] is not view.analysis or self._overlay[1] != choice:
            image = overlays.draw_overlay(view.analysis, self._video, look.layers, size)
            surface = pygame.image.frombytes(image.tobytes(), size, "RGBA").convert_alpha()
            self._overlay = (view.analysis, choice, surface)
        window.blit(self._overlay[2], place)
        entries = overlays.legend(view.analysis, look.layers)
        if entries:
            _shade(window, pygame.Rect(0, 0, 130, LINE * len(entries) + MARGIN))
        for row, (label, colour) in enumerate(entries):
            window.fill(colour, (MARGIN, 8 + LINE * row, 12, 12))
            self._write(window, label, MARGIN + 18, 7 + LINE * row)

    def _draw_subtitle(self, window: pygame.Surface, look: Look) -> None:
        if not look.subtitle:
            return
        width, height = window.get_size()
        font = pygame.font.Font(None, max(height // 16, 18))
        font.align = pygame.FONT_CENTER
        text = "\n".join(map(printable, look.subtitle[:MAX_SUBTITLE].splitlines()))
        words = font.render(text, True, INK, wraplength=max(width - 2 * MARGIN, 1))
        place = words.get_rect(midbottom=(width // 2, height - BAR_HEIGHT - MARGIN))
        _shade(window, words.get_bounding_rect().move(place.topleft).inflate(MARGIN, MARGIN))
        window.blit(words, place)

    def _draw_bar(self, window: pygame.Surface, look: Look) -> None:
        transport, (width, height) = self._transport, window.get_size()
        _shade(window, pygame.Rect(0, height - BAR_HEIGHT, width, BAR_HEIGHT))
        self._write(window, self._status(look), MARGIN, height - BAR_HEIGHT + 8)
        if transport.frames:
            track = track_of(window)
            window.fill(TRACK, track)
            track.width = track.width * (transport.position + 1) // transport.frames
            track.width //= transport.fields
            window.fill(PLAYED, track)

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
            words += ["LOST"] * bool(view.decoded.fault)
        words += ["end" if transport.ended else "paused"] * transport.paused
        words += ["muted"] * bool(transport.tracks.speaker and transport.tracks.speaker.muted)
        words += ["loop"] * transport.loop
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
