"""What differs between the releases of PyAV that we support."""

import warnings
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

import av
import av.container

# PyAV 19 always keeps bytes that are not UTF-8 as surrogates; 18 must be told to.
_TAG_OPTIONS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)


def open_input(
    file: Any, format: str | None = None, options: dict[str, str] | None = None
) -> av.container.InputContainer:
    with ExitStack() as stack:
        if isinstance(file, str) and set(file) & set("%*?[{"):
            # An image's name is no pattern. PyAV 19 warns if the file then is no image.
            options = (options or {}) | {"pattern_type": "none"}
            stack.enter_context(warnings.catch_warnings(action="ignore"))
        opened: Any = av.open(file, "r", format, container_options=options, **_TAG_OPTIONS)
    return opened


def ratio(value: Any) -> Fraction | None:
    """A rate, time base or aspect. PyAV 19 has a type of its own for them, with 0 for unknown."""
    return Fraction(value.numerator, value.denominator) if value and value.denominator else None
