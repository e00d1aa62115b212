"""Flags that several commands share."""

import re
from typing import Annotated

from typer import Option

from ..common.errors import SettingsError

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}

Overwrite = Annotated[bool, Option("-y", "--overwrite", help="Replace existing outputs.")]
Threads = Annotated[
    int | None, Option(min=1, metavar="N", help="Threads to use. [default: one per core]")
]
AudioTracks = Annotated[
    list[str] | None,
    Option("--audio-track", metavar="N|LANG,...", help="Sound tracks to take. [default: all]"),
]
SubtitleTracks = Annotated[
    list[str] | None,
    Option("--subtitle-track", metavar="N|LANG,...|none", help="Subtitles to take. [default: all]"),
]
FrameLimit = Annotated[
    int | None, Option("--frames", min=1, metavar="N", help="Stop after N frames.")
]
Start = Annotated[
    str | None,
    Option(metavar="FRAME|TIME", help="First frame, counted from 0, or such as 1:23.5."),
]
End = Annotated[str | None, Option(metavar="FRAME|TIME", help="Stop before this place.")]
Crop = Annotated[
    str | None,
    Option(
        metavar="L,R,T,B|WxH[+X+Y]|auto",
        help="Samples to cut off each side, or those to keep; auto cuts black borders.",
    ),
]
Aspect = Annotated[
    str | None, Option(metavar="W:H", help="Shape of the picture as shown, such as 16:9.")
]
NoGrain = Annotated[bool, Option("--no-grain", help="Leave out the grain of --grain.")]


def parse_amount(flag: str, text: str | None) -> int | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?)([kmg]?)", text.lower())
    if not match:
        raise SettingsError(f"{flag} {text} is not a number like 800k or 4M")
    return round(float(match[1]) * _UNITS[match[2]])
