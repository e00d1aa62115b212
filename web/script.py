"""The player as one script, with its decoder, workers and styles inside."""

import base64
import gzip
import json
import re

from ..decoder.standalone.builds import wasm_module
from ..jit.loader import Progress
from .bundle import SOURCES, bundle
from .painter_build import painter_module


def element_script(progress: Progress | None = None) -> str:
    """It defines `<svmc-video>`. `progress` hears of kernels that have to be compiled."""
    return _script("element.js", progress)


def page_script(progress: Progress | None = None) -> str:
    """It also drives page.html."""
    return _script("page.js", progress)


def _script(entry: str, progress: Progress | None) -> str:
    assets = {
        "CORE": _packed(wasm_module(progress)),
        "PAINTING": _packed(painter_module(progress)),
        "WORKER": bundle("workers/main.js"),
        "STYLE": "".join(path.read_text("utf-8") for path in sorted(SOURCES.rglob("*.css"))),
    }
    source = "".join(
        f"export const {name} = {json.dumps(text)};\n" for name, text in assets.items()
    )
    # In ASCII, it reads the same on a page of any encoding.
    return re.sub(r"[^\0-\x7f]", _escaped, bundle(entry, {"assets.js": source}))


def _packed(module: bytes) -> str:
    return base64.b64encode(gzip.compress(module, mtime=0)).decode()


def _escaped(letter: re.Match[str]) -> str:
    return json.dumps(letter[0]).strip('"')
