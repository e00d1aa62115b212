"""svmc play"""

import os
from typing import Annotated

from typer import Option

from ...common.errors import InputError
from ..messages import plural, prepare_kernels, say
from ..options import Threads
from ..streams import StreamPath, check_frame, open_stream


def play(
    path: StreamPath,
    start: Annotated[int, Option(min=0, metavar="FRAME", help="Start at this frame.")] = 0,
    loop: Annotated[bool, Option("--loop", help="Start again at the end.")] = False,
    autoexit: Annotated[bool, Option("--autoexit", help="Close the window at the end.")] = False,
    threads: Threads = None,
) -> None:
    """Play a stream in a window. Press H there for the keys."""
    with open_stream(path, threads) as reader:
        if reader.seekable and not len(reader):
            raise InputError(f"{path} has no frames")
        check_frame(reader, start)
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        from .transport import Transport
        from .window import Player, display

        with display():
            prepare_kernels("decoder")
            transport = Transport(reader, start, loop)
            try:
                name = os.path.basename(path).encode(errors="replace").decode()
                Player(transport, f"{name} - SVMC").run(autoexit)
            finally:
                transport.close()
        unit = "field" if transport.fields == 2 else "frame"
        say(f"Showed {plural(transport.shown, unit)}, and dropped {transport.dropped:,}")
