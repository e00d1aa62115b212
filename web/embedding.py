"""The player as a part of another page: a report, or a notebook."""

import os
from html import escape
from typing import NamedTuple

from ..decoder.reader import Reader
from ..jit.loader import Progress
from .clips import clip_of
from .page import player_page, policy_for
from .script import page_script

MAX_INLINE = 25_000_000  # bytes of a stream; a notebook saves its outputs, and a report is mailed


class Embedding(NamedTuple):
    html: str
    policy: str  # the Content Security Policy that the page around it must allow


def embedded_player(reader: Reader, name: str, progress: Progress | None = None) -> Embedding:
    """In a frame of its own, so that neither page's keys and styles reach the other."""
    script = page_script(progress)
    clip = clip_of(reader, name, MAX_INLINE)
    page = escape(player_page(script, clip, bare=True))
    style = "display: block; width: 100%; max-width: 1000px; height: 560px; border: 0"
    attributes = f'title="{escape(name)}" style="{style}" allow="fullscreen"'
    html = f'<iframe {attributes} srcdoc="{page}"></iframe>'
    if clip.frames < len(reader):
        html += f"<p>The player holds the first {clip.frames:,} of {len(reader):,} frames.</p>"
    return Embedding(html, policy_for(script))


def notebook_html(reader: Reader) -> str:
    """What a `Video` shows as in Jupyter."""
    return embedded_player(reader, os.path.basename(reader.tracks.file.path or "video")).html
