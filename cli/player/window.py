"""The window, its events and its keys."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import pygame

from ...common.errors import OutputError
from ...common.tracks.contents import Track
from ...common.video import VideoFormat
from ...lab.inspection import overlays
from .images import shown_format
from .screen import BAR_HEIGHT, Look, Screen, timeline_of
from .transport import Transport

KEY_LIST = [
    ("Space", "pause or play"),
    (",   .", "step back, forward"),
    ("Left  Right", "5 seconds back, forward"),
    ("Down  Up", "a minute back, forward"),
    ("Home  End", "first frame, last frame"),
    ("digits, Enter", "go to that frame"),
    ("-   +", "quieter, louder"),
    ("U", "mute"),
    ("A  S", "next sound track, subtitles"),
    ("L", "loop"),
    ("F", "full screen"),
    ("W", "woven frame, not deinterlaced"),
    ("B  M  V", "block borders, modes, vectors"),
    ("I  C", "filter choice, CR mask"),
    ("H  ?", "this list"),
    ("Q  Esc", "quit"),
]
LAYER_KEYS = {"b": "blocks", "m": "modes", "v": "vectors", "i": "filters", "c": "cr"}
SEEK_KEYS = {"left": -5, "right": 5, "down": -60, "up": 60}  # seconds
MIN_WINDOW = (480, 360)  # room for the key list
DESKTOP_SHARE = 0.9
BAR_SECONDS = 2.5  # how long the time bar stays after a key or the mouse
LONGEST_NAP = 0.01  # seconds; bounds the delay before an event or a late picture is noticed
NO_DISPLAY = (
    "there is no display to play on; decode to a file with 'svmc decode FILE -o clip.mp4', "
    "or make a page of stills with 'svmc report FILE'"
)


@contextmanager
def display() -> Iterator[None]:
    os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # Ctrl-C and SIGTERM stay Python's
    ways = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
    if sys.platform == "linux" and not any(map(os.environ.get, ways)):
        raise OutputError(NO_DISPLAY)  # before SDL's search prints complaints of its own
    try:
        pygame.display.init()
    except pygame.error:
        raise OutputError(NO_DISPLAY) from None
    # SDL falls back to drivers that show nothing; they count only if they were asked for.
    unseen = pygame.display.get_driver() in ("offscreen", "dummy")
    if unseen and not os.environ.get("SDL_VIDEODRIVER"):
        raise OutputError(NO_DISPLAY)
    pygame.font.init()
    try:
        yield
    finally:
        pygame.quit()


def _named(track: Track) -> str:
    return f"{track}: {track.title}" if track.title else str(track)


class Player:
    def __init__(self, transport: Transport, title: str) -> None:
        self.transport = transport
        self.look = Look()
        self.running = True
        self._full_screen = self._dragging = False
        self._touched = time.monotonic()
        self._screen = Screen(transport, KEY_LIST)
        try:
            self.window = pygame.Window(title, self._first_size(), resizable=True)
        except pygame.error as error:
            raise OutputError(f"cannot open a window: {error}") from None
        pygame.key.set_repeat(350, 60)

    def run(self, exit_at_end: bool) -> None:
        while self.running and not (exit_at_end and self.transport.ended):
            self.tick(time.monotonic())
            wait = self.transport.time_to_next(time.monotonic())
            time.sleep(LONGEST_NAP if wait is None else min(max(wait, 0), LONGEST_NAP))

    def tick(self, now: float) -> None:
        transport = self.transport
        look = self.look
        events = pygame.event.get()
        for event in events:
            self._handle(event, now)
        before = transport.paused, look.bar, look.subtitle
        changed = transport.advance(now)
        just_touched = now < self._touched + BAR_SECONDS
        look.bar = transport.paused or bool(look.typed) or just_touched
        if not just_touched:
            look.notice = ""
        look.subtitle = transport.tracks.subtitle(transport.time) if transport.view else ""
        if changed or events or (transport.paused, look.bar, look.subtitle) != before:
            pygame.mouse.set_visible(look.bar)
            self._screen.draw(self.window.get_surface(), look)
            self.window.flip()

    def _first_format(self) -> VideoFormat:
        reader = self.transport.reader
        if not reader.seekable:
            return reader.format
        with closing(reader.headers()) as frames:
            return shown_format(reader.format, next(frames).frame.display)

    def _first_size(self) -> tuple[int, int]:
        size = overlays.display_size(self._first_format())
        width, height = (int(DESKTOP_SHARE * s) for s in pygame.display.get_desktop_sizes()[0])
        if size[0] > width or size[1] > height:
            size = overlays.fit(size, (width, height))
        return max(size[0], MIN_WINDOW[0]), max(size[1], MIN_WINDOW[1])

    def _handle(self, event: pygame.Event, now: float) -> None:
        if event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
            self.running = False
        elif event.type == pygame.KEYDOWN:
            self._touched = now
            text = event.unicode.lower()
            self._press(text if text.strip() and text.isprintable() else pygame.key.name(event.key))
        elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._touched = now
            self._dragging = event.pos[1] >= self.window.size[1] - BAR_HEIGHT
            if not self._dragging:
                self.transport.toggle_pause()
        elif event.type == pygame.MOUSEBUTTONUP and self._dragging:
            self._dragging = False
            self._seek_to_pointer(event.pos[0])
        elif event.type == pygame.MOUSEMOTION:
            self._touched = now
            view = self.transport.view
            if self._dragging and view and view.position == self.transport.position:
                self._seek_to_pointer(event.pos[0])  # one seek at a time

    def _seek_to_pointer(self, x: int) -> None:
        transport = self.transport
        line = timeline_of(self.window.get_surface())
        frame = (x - line.left) * (transport.frames or 0) // line.width
        transport.seek(frame * transport.fields)

    def _press_for_tracks(self, key: str) -> str:
        """Returns what to tell the viewer, if the key is one of these."""
        tracks = self.transport.tracks
        speaker = self.transport.tracks.speaker
        if key == "s":
            tracks.next_text()
            return _named(tracks.text) if tracks.text else "No subtitles"
        if key not in ("a", "u", "-", "+", "="):
            return ""
        if not (speaker and tracks.sound):
            return "No sound"
        if key == "a":
            tracks.next_sound()
            return _named(tracks.sound)
        if key == "u":
            speaker.muted = not speaker.muted
        else:
            speaker.change_volume(-1 if key == "-" else 1)
        return "Muted" if speaker.muted else f"Volume {speaker.volume}%"

    def _press(self, key: str) -> None:
        transport = self.transport
        look = self.look
        typed = look.typed
        look.typed = ""
        look.notice = self._press_for_tracks(key)
        match key:
            case _ if key.isdecimal():
                look.typed = (typed + key)[:9]
            case "backspace":
                look.typed = typed[:-1]
            case "return" | "enter" if typed:
                transport.seek(int(typed) * transport.fields)
            case "space":
                transport.toggle_pause()
            case "," | ".":
                distance = transport.fields if look.woven else 1
                transport.step(distance if key == "." else -distance)
            case _ if key in SEEK_KEYS:
                transport.seek_seconds(SEEK_KEYS[key])
            case "home":
                transport.seek(0)
            case "end":
                transport.seek(((transport.frames or 0) - 1) * transport.fields)
            case _ if key in LAYER_KEYS:
                look.layers ^= {LAYER_KEYS[key]}
                transport.need_analysis()
            case "l":
                transport.loop = not transport.loop
            case "w":
                look.woven = not look.woven
            case "h" | "?":
                look.help = not look.help
            case "escape" if typed or look.help:
                look.help = False
            case "f" | "escape" if self._full_screen:
                self._full_screen = False
                self.window.set_windowed()
            case "f":
                self._full_screen = True
                self.window.set_fullscreen(desktop=True)
            case "q" | "escape":
                self.running = False
