"""Matroska's blocks may lie before its time 0.

FFmpeg takes those to have no time. If their codec reorders frames it leaves them so, and the
readers count back from the first that has one. Otherwise it makes times up, from 0 on, which is
undone here. Sound before the time 0 is left without times, because counting its samples back is
more exact than the milliseconds that FFmpeg adds up.
"""

from collections.abc import Iterator

import av

from ...audit.audit import Audit


def with_early_times(packets: Iterator[av.Packet], audit: Audit) -> Iterator[av.Packet]:
    shifts: dict[int, int] = {}  # ticks, by the stream's index; 0 once it has reached the time 0
    for packet in packets:
        index = packet.stream_index
        if index not in shifts:
            audit.reach(packet.pos or 0)
            first = audit.window.facts.first_ticks.get(index, 0)
            is_made_up = packet.pts == 0 and packet.stream.type in ("video", "audio")
            shifts[index] = min(first, 0) if is_made_up else 0
        if shifts[index] and packet.pts is not None:
            packet.pts = packet.dts = packet.pts + shifts[index]
            if not packet.duration or packet.pts + packet.duration >= 0:
                shifts[index] = 0
        starts_early = audit.window.facts.first_ticks.get(index, 0) < 0
        if starts_early and packet.stream.type == "audio" and (packet.pts or 0) < 0:
            packet.pts = packet.dts = None
        yield packet
