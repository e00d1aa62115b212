"""Finds interlacing, and which field comes first, from the pictures themselves.

Both fields are low-passed onto one grid, where a progressive frame's two fields agree and an
interlaced frame's differ by half a frame of motion. Across two frames, the second field of one
is then nearer in time to the first field of the next than the other way round. Blocks that move
vote on these distances. Stripes and text that stand still, or move as a whole frame, get no say.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import islice, pairwise

import numpy as np

from ...common.video import FieldOrder, Frame, VideoFormat
from ..settings import Settings

FRAMES_EXAMINED = 8
LONGEST_OPENING = 64  # frames that may wait for a verdict
OPENING_SAMPLES = 32 << 20  # and their luma samples
INTERLACED_TOOLS = frozenset({"field", "svmc"})

# A binomial window's even and odd taps have the same sum and the same centre.
_WINDOW = np.array([1, 8, 28, 56, 70, 56, 28, 8, 1], np.float32) / 128
_ROW_STEP = 4  # lines between the grid's rows
_GRID_COLUMNS = 360  # about this many are kept, whatever the width
_BLOCK = (4, 8)  # grid rows and columns

_MOTION = 3.0  # mean difference, in 8-bit steps, from which a block moves rather than is noisy
_ORDER_MARGIN = 1.3  # how much further apart the far fields must be than the near ones
_COMBED = 0.6  # least distance between a frame's own fields, over that of the near fields
_TEETH = 0.5  # mean height of a block's comb teeth, in 8-bit steps
_WHOLE = 0.4  # and the most, for a block to count as progressive
_QUORUM = 0.004  # share of all blocks by which one order must lead
_LEAST_VOTES = 12
_AGAINST_WHOLE = 0.15  # least lead per progressive block; compression wipes out much combing
_PROGRESSIVE_QUORUM = 0.05  # higher, since it overrules a flag that is usually right

_PEAK = 1.5  # for a lone frame: strength at the line frequency, over any in the octave below
_PEAK_QUORUM = 0.03


class ApparentScan(Enum):
    UNKNOWN = auto()  # too little motion to tell
    PROGRESSIVE = auto()
    COMBED = auto()  # interlaced, in an order that one frame cannot show
    TOP_FIRST = auto()
    BOTTOM_FIRST = auto()


ORDERS = {
    ApparentScan.PROGRESSIVE: FieldOrder.PROGRESSIVE,
    ApparentScan.TOP_FIRST: FieldOrder.TOP_FIRST,
    ApparentScan.BOTTOM_FIRST: FieldOrder.BOTTOM_FIRST,
}


def insists_on_fields(settings: Settings) -> bool:
    asked_for = settings.structure == "field" or settings.svmc_modes != "all"
    return asked_for or bool(INTERLACED_TOOLS & settings.enable)


def read_opening(
    frames: Iterator[Frame], format: VideoFormat, settings: Settings
) -> tuple[list[Frame], ApparentScan]:
    """Reads on past a black or still opening. A low-delay stream cannot wait for a second frame."""
    count = 1 if settings.bframes == 0 else FRAMES_EXAMINED
    opening = list[Frame]()
    most = min(LONGEST_OPENING, OPENING_SAMPLES // (format.width * format.height))
    while True:
        more = list(islice(frames, count))
        opening += more
        scan = detect([frame.planes[0] for frame in more], format.bit_depth)
        if scan is not ApparentScan.UNKNOWN or len(more) < FRAMES_EXAMINED or len(opening) >= most:
            return opening, scan


def choose_field_order(
    scan: ApparentScan, format: VideoFormat, settings: Settings
) -> tuple[VideoFormat, Settings, str | None]:
    """The format and settings that suit a clip's opening, and a line if they differ."""
    if scan is ApparentScan.PROGRESSIVE and format.interlaced:
        if insists_on_fields(settings) or settings.disable >= INTERLACED_TOOLS:
            return format, settings, None
        switches = settings.can_use("scan-switch")
        until = " until it combs" if switches else ""
        line = (
            "flagged interlaced, but moves without combing: the flag stays, and the interlaced "
            f"tools are off{until} (--enable field,svmc keeps them)"
        )
        disable = settings.disable if switches else settings.disable | INTERLACED_TOOLS
        return format, replace(settings, disable=disable), line

    guess = FieldOrder.TOP_FIRST if scan is ApparentScan.COMBED and not format.interlaced else None
    order = ORDERS.get(scan) or guess or format.field_order
    if order is format.field_order:
        return format, settings, None
    first = "top" if order is FieldOrder.TOP_FIRST else "bottom"
    doubt = ", by guess" if scan is ApparentScan.COMBED else ""
    line = (
        f"flagged {format.field_order.value}, but its combing shows interlaced video: coded "
        f"{first} field first{doubt} (see --field-order)"
    )
    return replace(format, field_order=order), settings, line


def detect(lumas: Sequence[np.ndarray], bit_depth: int = 8) -> ApparentScan:
    """Judge consecutive frames by their luma planes."""
    if not lumas or len(lumas[0]) < len(_WINDOW) + _ROW_STEP * _BLOCK[0]:
        return ApparentScan.UNKNOWN
    step = lumas[0].shape[1] // _GRID_COLUMNS | 1  # an even step makes stripes of checkerboards
    pictures = (luma[:, ::step] * np.float32(256 / (1 << bit_depth)) for luma in lumas)
    if len(lumas) == 1:
        return _judge_one(next(pictures))
    return _judge_motion(pictures)


def _filter_rows(picture: np.ndarray, taps: np.ndarray) -> np.ndarray:
    last = len(picture) - len(taps) + 1
    terms = [tap * picture[row : row + last : _ROW_STEP] for row, tap in enumerate(taps) if tap]
    return functools.reduce(np.add, terms)


def _fields(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    odd = np.arange(len(_WINDOW)) % 2 == 1
    return _filter_rows(picture, _WINDOW * ~odd), _filter_rows(picture, _WINDOW * odd)


def _block_means(differences: np.ndarray) -> np.ndarray:
    rows, columns = len(differences) // _BLOCK[0], differences.shape[1] // _BLOCK[1]
    whole = np.abs(differences[: rows * _BLOCK[0], : columns * _BLOCK[1]])
    strips = whole.reshape(rows, _BLOCK[0], columns * _BLOCK[1]).sum(1)
    # numpy is slow to sum along a short last axis.
    sums = np.add.reduce([strips[:, column :: _BLOCK[1]] for column in range(_BLOCK[1])])
    return sums / (_BLOCK[0] * _BLOCK[1])


def _has_teeth(picture: np.ndarray) -> np.ndarray:
    """The blocks in which lines go up, down, up and down, as an edge or a thin line does not."""
    middle = picture[2 : len(picture) - 2]
    last = len(picture) - len(_WINDOW) + 1
    lines = [middle[row : row + last : _ROW_STEP] for row in range(5)]
    steps = np.array([(a - b) * (-1) ** row for row, (a, b) in enumerate(pairwise(lines))])
    return _block_means(np.maximum(steps.min(0), 0) + np.minimum(steps.max(0), 0)) > _TEETH


def _judge_motion(pictures: Iterator[np.ndarray]) -> ApparentScan:
    blocks = whole = top_first = bottom_first = 0
    measured = ((*_fields(picture), _has_teeth(picture)) for picture in pictures)
    for (top, bottom, teeth), (next_top, next_bottom, next_teeth) in pairwise(measured):
        # Both frames must agree, so that a cut or a change in one of them is no evidence.
        own, most = np.sort([_block_means(top - bottom), _block_means(next_top - next_bottom)], 0)
        bottom_to_top = _block_means(next_top - bottom)
        top_to_bottom = _block_means(next_bottom - top)
        near, far = np.sort([bottom_to_top, top_to_bottom], axis=0)
        combed = (far > _MOTION) & (far > _ORDER_MARGIN * near) & (own > _COMBED * near)
        combed &= (far > _ORDER_MARGIN * own) & teeth & next_teeth
        blocks += own.size
        whole += np.count_nonzero((near > _MOTION) & (most < _WHOLE * near))
        top_first += np.count_nonzero(combed & (bottom_to_top < top_to_bottom))
        bottom_first += np.count_nonzero(combed & (bottom_to_top > top_to_bottom))

    # Fine detail in slow progressive motion votes too, but evenly for both orders.
    losing, winning = sorted((top_first, bottom_first))
    lead = winning - losing
    chance = 3 * (winning + losing) ** 0.5  # three standard deviations of a fair vote
    if lead >= max(_LEAST_VOTES, _QUORUM * blocks, losing, chance, _AGAINST_WHOLE * whole):
        return ApparentScan.TOP_FIRST if top_first > bottom_first else ApparentScan.BOTTOM_FIRST
    if whole >= max(_LEAST_VOTES, _PROGRESSIVE_QUORUM * blocks, lead / _AGAINST_WHOLE):
        return ApparentScan.PROGRESSIVE
    return ApparentScan.UNKNOWN


def _judge_one(picture: np.ndarray) -> ApparentScan:
    """Detail falls off towards the line frequency, or is flat there; only combing peaks."""
    rows = np.arange(2 * len(_WINDOW) - 1)
    window = np.hanning(len(rows) + 2)[1:-1] / (len(rows) + 1) * 4
    # A band-pass along the rows cancels the checkerboards and ruled stripes of screen content.
    picture = (picture[:, 1:] + picture[:, :-1]) / 2
    picture = picture[:, 4:] - picture[:, :-4]
    at_line, *below = (
        _block_means(_filter_rows(picture, window * np.exp(2j * np.pi * cycles * rows)))
        for cycles in (1 / 2, 3 / 8, 1 / 3, 1 / 4)
    )
    peaks = np.count_nonzero((at_line > _MOTION) & (at_line > _PEAK * np.max(below, 0)))
    is_combed = peaks >= max(_LEAST_VOTES, _PEAK_QUORUM * at_line.size)
    return ApparentScan.COMBED if is_combed else ApparentScan.UNKNOWN
