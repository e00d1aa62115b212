"""All the state that one picture's syntax works on."""

from typing import Annotated

from ...jit.language import I16, Ptr, Record
from ..picture.state import Picture
from .coder import Coder
from .contexts import Contexts

RECENT_COLOURS = 64
RECENT_COPIES = 32


class Recent(Record):
    """What the screen tools have sent in this picture, latest first. It starts as zeros."""

    colours: Annotated[Ptr[I16], 3 * RECENT_COLOURS]
    copies: Annotated[Ptr[I16], 2 * RECENT_COPIES]
    palette_used: Annotated[Ptr[bool], 3]  # by the last unit with levels in each plane


class Coding(Record):
    coder: Coder
    contexts: Contexts
    picture: Picture
    recent: Recent
