"""svmc web"""

import os
from typing import Annotated

from typer import Argument, Option

from ...common.errors import InputError, SettingsError
from ..messages import compiling, prepare_kernels, quantity, say, warn
from ..options import Overwrite
from ..streams import open_stream

COMPILING = "first run: compiling the decoder for browsers; later runs start at once"


def web(
    path: Annotated[
        str | None, Argument(metavar="[IN.svmc]", help="A clip to put inside the page.")
    ] = None,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="OUT.html|OUT.js",
            help="A page, or a script that defines <svmc-video> for a site. "
            "[default: player.html, or IN.html]",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a player for browsers that needs no server and no network."""
    output = output or (f"{os.path.splitext(path)[0]}.html" if path else "player.html")
    is_script = output.lower().endswith((".js", ".mjs"))
    if path and is_script:
        raise SettingsError("a script holds no clip; name no input, or write a .html page")
    if path:
        _write_clip(path, output, overwrite)
    else:
        _write_empty(output, is_script, overwrite)


def _write_empty(output: str, is_script: bool, overwrite: bool) -> None:
    from ...media.files import output_file
    from ...web.page import player_page
    from ...web.script import element_script, page_script

    with output_file(output, overwrite=overwrite) as file, compiling(COMPILING) as progress:
        text = element_script(progress) if is_script else player_page(page_script(progress))
        size = file.write(text.encode())
    _announce(output, size)


def _write_clip(path: str, output: str, overwrite: bool) -> None:
    from ...media.files import output_file
    from ...web.clips import MAX_CLIP, clip_of
    from ...web.page import player_page
    from ...web.script import page_script

    with open_stream(path, None) as reader:
        if path == "-" or not reader.seekable:
            raise InputError("a page needs a file, not a pipe")
        if reader.size > MAX_CLIP:
            raise InputError(
                f"{path} has {quantity(reader.size, 'B')}, and a page holds at most "
                f"{quantity(MAX_CLIP, 'B')}; open it in the page of 'svmc web -o player.html'"
            )
        with output_file(output, overwrite=overwrite, inputs=[path]) as file:
            prepare_kernels("decoder")
            for _ in reader.headers():  # finds the damage, which is listed at the end
                pass
            clip = clip_of(reader, os.path.basename(path), MAX_CLIP)
            with compiling(COMPILING) as progress:
                page = player_page(page_script(progress), clip)
            size = file.write(page.encode(errors="replace"))
        for track in clip.converted:
            warn(f"{track} is converted to Opus, which browsers play")
        _announce(output, size)


def _announce(output: str, size: int) -> None:
    if output != "-":
        say(f"Wrote {output}: {quantity(size, 'B')}")
