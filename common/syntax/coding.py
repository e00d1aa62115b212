"""All the state that one picture's syntax works on."""

from ...jit.language import Record
from ..picture.state import Picture
from .coder import Coder
from .contexts import Contexts


class Coding(Record):
    coder: Coder
    contexts: Contexts
    picture: Picture
