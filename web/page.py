"""The player as a page that needs no other file, with or without a clip inside."""

import base64
import hashlib
from html import escape
from importlib.resources import files
from string import Template

from .clips import Clip

_PIECE = 3 << 20  # bytes of a clip; the page decodes each piece in one go


def policy_for(script: str) -> str:
    """A Content Security Policy under which only this script runs, and nothing is fetched."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return (
        f"default-src 'none'; script-src 'sha256-{digest}' 'wasm-unsafe-eval'; worker-src blob:; "
        "img-src data:; style-src 'unsafe-inline'"
    )


def player_page(script: str, clip: Clip | None = None, *, bare: bool = False) -> str:
    """`script` is `page_script`'s. A `bare` page has no heading, and is for a frame in another."""
    template = Template(files(__package__ or "").joinpath("page.html").read_text("utf-8"))
    state = 'class="empty"'
    if clip:
        state = f'class="{"bare" if bare else ""}" data-clip="{escape(clip.name)}"'
    return template.substitute(
        policy=policy_for(script),
        title=escape(clip.name) if clip else "SVMC player",
        state=state,
        clip=_pieces(clip.data) if clip else "",
        script=script,
    )


def _pieces(data: bytes) -> str:
    """As comments, which Chromium parses faster than it does scripts or text."""
    texts = (base64.b64encode(data[at : at + _PIECE]) for at in range(0, len(data), _PIECE))
    return "".join(f"<!--{text.decode()}-->" for text in texts)
