"""svmc play"""

import os
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...common.errors import InputError, SettingsError, SvmcError
from ..messages import plural, prepare_kernels, say, warn
from ..options import NoGrain, Start, Threads
from ..streams import StreamPath, check_frame, open_stream

if TYPE_CHECKING:
    from ...decoder.reader import Reader
    from .sound import Speaker
    from .tracks import Accompaniment


def play(
    path: StreamPath,
    start: Start = None,
    loop: Annotated[bool, Option("--loop", help="Start again at the end.")] = False,
    autoexit: Annotated[bool, Option("--autoexit", help="Close the window at the end.")] = False,
    audio_track: Annotated[
        str | None, Option(metavar="N|LANG|none", help="The sound to play. [default: the main one]")
    ] = None,
    subtitle_track: Annotated[
        str | None, Option(metavar="N|LANG|none", help="Text to show. [default: as flagged]")
    ] = None,
    no_grain: NoGrain = False,
    threads: Threads = None,
) -> None:
    """Play a stream in a window. Press H there for the keys."""
    with open_stream(path, threads, grain=not no_grain) as reader:
        if reader.seekable and not len(reader):
            raise InputError(f"{path} has no frames")
        first = _first_frame(reader, start)
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        from .transport import Transport
        from .window import Player, display

        with display(), ExitStack() as devices:
            prepare_kernels("decoder")
            transport = Transport(reader, first, loop, _speaker(reader, devices, audio_track))
            try:
                _choose(transport.tracks, reader, path, audio_track, subtitle_track)
                name = os.path.basename(path).encode(errors="replace").decode()
                Player(transport, f"{name} - SVMC").run(autoexit)
            finally:
                transport.close()
        unit = "field" if transport.fields == 2 else "frame"
        say(f"Showed {plural(transport.shown, unit)}, and dropped {transport.dropped:,}")


def _first_frame(reader: "Reader", start: str | None) -> int:
    """A pipe's frames are taken to come at the nominal rate."""
    from ...pipeline.reading.extent import frame_on_screen
    from ...pipeline.spans import Mark

    mark = Mark.parse("--start", "0" if start is None else start)
    if not (mark.is_time and reader.seekable):
        check_frame(reader, mark.value)
        return mark.frames_at(reader.format.frame_rate)
    number = frame_on_screen(reader, mark.value)
    if number is None:
        raise SettingsError(f"--start {mark} is past the end of the pictures")
    return number


def _speaker(reader: "Reader", devices: ExitStack, wanted: str | None) -> "Speaker | None":
    from .device import open_device
    from .sound import Speaker

    if wanted == "none" or not any(t.kind == "audio" for t in reader.tracks.contents.tracks):
        return None
    speaker = Speaker()
    try:
        devices.enter_context(open_device(speaker))
    except SvmcError as error:
        warn(str(error))
        return None
    return speaker


def _choose(
    tracks: "Accompaniment", reader: "Reader", path: str, audio: str | None, text: str | None
) -> None:
    from ...media.base import parse_wanted
    from ...pipeline.reading.decoding import chosen_tracks

    chosen = chosen_tracks(reader, path, parse_wanted(audio), parse_wanted(text))
    if audio:
        tracks.sound = next((track for track in tracks.sounds if track in chosen), None)
    if text:
        tracks.text = next((track for track in tracks.texts if track in chosen), None)
    if others := [str(t) for t in chosen if t.kind != "audio" and t not in tracks.texts]:
        warn(f"the player shows only text subtitles, and so not {', '.join(others)}")
