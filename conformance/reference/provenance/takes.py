"""Provenance and takes, "Take"."""

from typing import NamedTuple

from ..container.packets import complaints_at, packets

TAKE = 0xA6


class Take(NamedTuple):
    time: int
    date: str
    timecode: str


def read_takes(data: bytes) -> list[Take]:
    """A stream's takes, without the repeats."""
    takes: list[Take] = []
    for offset, kind, payload in packets(data):
        if kind != TAKE:
            continue
        payload.name = "its payload"
        with complaints_at(offset):
            time = payload.signed()
            date = payload.text("a take's date", 64)
            timecode = payload.text("a take's timecode", 64)
        if not takes or time > takes[-1].time:
            takes.append(Take(time, date, timecode))
    return takes
