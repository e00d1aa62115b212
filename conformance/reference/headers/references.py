"""Clause 2.5: the reference list, and what each reference has."""

from dataclasses import dataclass
from typing import NamedTuple

from ..basics.notation import Samples
from .sequence import Sequence


class Warp(NamedTuple):
    zoom: int = 0
    rotation: int = 0
    pan: int = 0
    tilt: int = 0


NO_WARP = Warp()


class PredWeight(NamedTuple):
    gains: list[int]  # for each plane, as are the shifts
    shifts: list[int]


@dataclass
class Reference:
    offset: int
    parity: int | None
    distance: int
    parity_offset: int = 0
    warp: Warp = NO_WARP
    weight: PredWeight | None = None


def reference_list(
    used: list[int], as_fields: int, first_parity: int, order: int
) -> list[Reference]:
    """2.5"""
    found = []
    for offset in used:
        if as_fields:
            for time in range(2):
                parity = time ^ first_parity
                found.append(Reference(offset, parity, order - 2 * offset - time))
        else:
            found.append(Reference(offset, None, -2 * offset))
    if order == 1:
        found.append(Reference(0, first_parity, 1))
    found.sort(key=lambda reference: (abs(reference.distance), reference.distance < 0))
    for index in range(1, len(found)):
        if found[index].distance * found[0].distance < 0:
            found.insert(1, found.pop(index))
            break
    return found[:8]


def complete_references(
    references: list[Reference],
    parity: int | None,
    warps: list[Warp],
    pred_weights: list[PredWeight | None],
) -> None:
    """2.5: give each its warp, weight and parity_offset. `parity` is the current picture's."""
    for reference, warp in zip(references, warps, strict=False):
        reference.warp = warp
    for reference, weight in zip(references, pred_weights, strict=False):
        reference.weight = weight
    for reference in references:
        if parity is not None and reference.parity is not None:
            reference.parity_offset = 8 * (parity - reference.parity)


def apply_pred_weight(seq: Sequence, samples: Samples, plane: int, weight: PredWeight) -> Samples:
    """2.5"""
    black = 0 if seq.full_range else 64
    pivot = 512 if plane else black
    gain = weight.gains[plane]
    bias = (pivot * (256 - gain) + 256 * weight.shifts[plane]) >> (10 - seq.depth)
    return seq.clip_sample((samples * gain + bias + 128) >> 8)
