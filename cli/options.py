"""Flags that several commands share."""

from typing import Annotated

from typer import Option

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
NoGrain = Annotated[bool, Option("--no-grain", help="Leave out the grain of --grain.")]
