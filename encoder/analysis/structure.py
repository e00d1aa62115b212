"""Frame pictures or field pictures."""

from .source import Source


def prefers_fields(current: Source, previous: Source) -> float:
    return 0.0
