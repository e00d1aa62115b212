"""Designs a picture's ALF filters by least squares, and decides whether they pay."""

from typing import Annotated

from ....common.dsp.alf import ALF_BITS, CLASSES, MOST_TAPS
from ....common.picture.alf import tap_scale
from ....common.picture.bands import TILE
from ....common.picture.state import MAX_ALF_FILTERS, AlfSet, SideInfo
from ....common.syntax.coder import BIT, Role
from ....common.syntax.coding import Coding
from ....common.syntax.side import code_alf_set
from ....jit.language import (
    I8,
    Ptr,
    Record,
    assign,
    bit_length,
    clamp,
    clear,
    inline,
    kernel,
    local,
    local_array,
)
from ...search.lambdas import square_root
from ...search.state import NO_COST
from ..filter_goal import plane_lambda
from .job import AlfJob
from .moments import ENTRIES, SIDE, Totals

FILTER_BITS = 130  # that one more filter must save: its own, and what only fits the noise
TAP_BITS = 2.25  # that a tap of twice the size must save
LEAST_BITS = 10  # that a plane's filters must save
LARGEST_TAP = 100  # before the last steps of rounding, which must stay within a byte
ROUNDING_PASSES = 3
# For each sample: the most error that sharpening may add, since fine quantisers fade little.
SHARPENING_BITS = 0.004


class AlfMoments(Record):
    """Sums of products of the inputs and the error. Only entries with row <= column are kept."""

    sums: Annotated[Ptr[float], ENTRIES]


@inline
def _moment(moments: AlfMoments, one: int, other: int) -> float:
    return moments.sums[min(one, other) * SIDE + max(one, other)]


@kernel
def solve_taps(taps: Ptr[float], moments: AlfMoments) -> float:
    """Gaussian elimination. Returns the squared error that the taps remove."""
    work = local(AlfMoments)
    gain = 0.0
    assign(work, moments)
    sums = work.sums
    for pivot in range(MOST_TAPS):
        # A little more on the diagonal keeps a flat picture's equations solvable.
        sums[pivot * SIDE + pivot] += 1e-4 + moments.sums[pivot * SIDE + pivot] * 1e-6
        for row in range(pivot + 1, MOST_TAPS):
            factor = sums[pivot * SIDE + row] / sums[pivot * SIDE + pivot]
            for column in range(row, SIDE):
                sums[row * SIDE + column] -= factor * sums[pivot * SIDE + column]
    for row in range(MOST_TAPS - 1, -1, -1):
        rest = sums[row * SIDE + MOST_TAPS]
        for column in range(row + 1, MOST_TAPS):
            rest -= sums[row * SIDE + column] * taps[column]
        taps[row] = rest / sums[row * SIDE + row]
        gain += taps[row] * moments.sums[row * SIDE + MOST_TAPS]
    return gain


@inline
def _error_change(moments: AlfMoments, taps: Ptr[I8]) -> float:
    change = 0.0
    for one in range(MOST_TAPS):
        change -= 2 * taps[one] * _moment(moments, one, MOST_TAPS)
        for other in range(MOST_TAPS):
            change += taps[one] * taps[other] * _moment(moments, one, other)
    return change


@inline
def _round_taps(taps: Ptr[I8], moments: AlfMoments, rd_lambda: float) -> None:
    """Round, then move each tap by one for as long as that saves error or bits."""
    exact = local_array(float, MOST_TAPS)
    solve_taps(exact, moments)
    for tap in range(MOST_TAPS):
        nearest = int(exact[tap] + 1000.5) - 1000  # `int` rounds down only above 0
        taps[tap] = clamp(nearest, -LARGEST_TAP, LARGEST_TAP)
    for attempt in range(ROUNDING_PASSES * 2 * MOST_TAPS):
        tap = (attempt >> 1) % MOST_TAPS
        step = -1 if attempt & 1 else 1
        slope = -_moment(moments, tap, MOST_TAPS)
        for other in range(MOST_TAPS):
            slope += taps[other] * _moment(moments, tap, other)
        change = 2 * step * slope + _moment(moments, tap, tap)
        bits = TAP_BITS * (bit_length(abs(taps[tap] + step)) - bit_length(abs(taps[tap])))
        if change + rd_lambda * bits < 0:
            taps[tap] += step


@inline
def _pool(pooled: AlfMoments, one: AlfMoments, other: AlfMoments) -> None:
    for at in range(ENTRIES):
        pooled.sums[at] = one.sums[at] + other.sums[at]


@inline
def _merge_classes(filters: AlfSet, groups: Ptr[AlfMoments], rd_lambda: float) -> None:
    """Join the two groups that lose least by it, while that is less than a filter's cost."""
    gains = local_array(float, CLASSES)
    taps = local_array(float, MOST_TAPS)
    pooled = local(AlfMoments)
    for texture in range(CLASSES):
        filters.filter_of_class[texture] = texture
        gains[texture] = solve_taps(taps, groups[texture])
    filters.count = CLASSES
    while filters.count > 1:
        least = NO_COST
        keep = 0
        drop = 1
        for one in range(filters.count):
            for other in range(one + 1, filters.count):
                if least > rd_lambda:  # a loss under one bit's worth is as good as any
                    _pool(pooled, groups[one], groups[other])
                    loss = gains[one] + gains[other] - solve_taps(taps, pooled)
                    if loss < least:
                        least = loss
                        keep = one
                        drop = other
        if filters.count <= MAX_ALF_FILTERS and least > rd_lambda * FILTER_BITS:
            return
        filters.count -= 1
        _pool(groups[keep], groups[keep], groups[drop])
        gains[keep] += gains[drop] - least
        # The last group moves into the gap.
        assign(groups[drop], groups[filters.count])
        gains[drop] = gains[filters.count]
        for texture in range(CLASSES):
            group = filters.filter_of_class[texture]
            if group == drop:
                group = keep
            filters.filter_of_class[texture] = drop if group == filters.count else group


@inline
def _error_change_of_set(filters: AlfSet, moments: Ptr[AlfMoments]) -> float:
    change = 0.0
    for texture in range(CLASSES):
        taps = filters.taps + filters.filter_of_class[texture] * MOST_TAPS
        change += _error_change(moments[texture], taps)
    return change


@inline
def _unit(index: int) -> float:
    """What an input counts under a tap of 1. The last is the error."""
    return tap_scale(index) / (1 << ALF_BITS) if index < MOST_TAPS else 1.0


@inline
def _add_up(moments: Ptr[AlfMoments], parts: Ptr[Totals], count: int, area: int) -> None:
    """Every third of `parts` is this plane's. What they measured stands for its whole area."""
    samples = 0
    for part in range(count):
        samples += parts[3 * part].samples
    for texture in range(CLASSES):
        for at in range(ENTRIES):
            found = 0
            for part in range(count):
                found += parts[3 * part].sums[texture * ENTRIES + at]
            units = _unit(at // SIDE) * _unit(at % SIDE)
            moments[texture].sums[at] = found * (units * area / max(samples, 1))


@inline
def _with_laplacian(moments: AlfMoments, tap: int) -> float:
    """The first two taps' inputs add up to the Laplacian."""
    return (_moment(moments, tap, 0) + _moment(moments, tap, 1)) * (1 << ALF_BITS)


@inline
def _aim_sharper(moments: Ptr[AlfMoments], job: AlfJob, area: int) -> None:
    """The least squared error comes from fading uncertain detail, which the eye sees as blur."""
    energy = 1.0
    for texture in range(CLASSES):
        both = _with_laplacian(moments[texture], 0) + _with_laplacian(moments[texture], 1)
        energy += both * (1 << ALF_BITS)
    affordable = square_root(SHARPENING_BITS * job.goal.rd_lambda * area / energy)
    sharpening = min(job.sharpening, affordable)
    for texture in range(CLASSES):
        for tap in range(MOST_TAPS):
            change = sharpening * _with_laplacian(moments[texture], tap)
            moments[texture].sums[tap * SIDE + MOST_TAPS] -= change


@inline
def _bits_of_set(coding: Coding, index: int, filters: AlfSet) -> int:
    """In units of `BIT`. The picture's own coder counts them, and then goes back to writing."""
    coding.coder.role = Role.COUNT
    coding.coder.bits = 0
    code_alf_set(coding, index, filters)
    coding.coder.role = Role.WRITE
    return coding.coder.bits


@kernel
def design_filters(
    coding: Coding, wanted: SideInfo, job: AlfJob, index: int, parts: Ptr[Totals], count: int
) -> None:
    """For one plane: new filters, the inherited ones, or none."""
    area = job.goal.source[index].width * job.goal.source[index].height
    rd_lambda = plane_lambda(job.goal, index)
    moments = local_array(AlfMoments, CLASSES)  # of each class
    groups = local_array(AlfMoments, CLASSES)  # of the classes that share each filter
    _add_up(moments, parts + index, count, area)
    if index == 0 and job.sharpening:
        _aim_sharper(moments, job, area)
    for texture in range(CLASSES):
        assign(groups[texture], moments[texture])

    filters = wanted.alf[index]
    clear(filters)
    filters.count = 1
    filters.clip_index = job.clip_index
    if index == 0:
        _merge_classes(filters, groups, rd_lambda)
    for group in range(filters.count):
        _round_taps(filters.taps + group * MOST_TAPS, groups[group], rd_lambda)
    change = (
        _error_change_of_set(filters, moments)
        + rd_lambda * _bits_of_set(coding, index, filters) / BIT
    )

    inherited = coding.picture.side.alf[index]
    if inherited.count and inherited.clip_index == job.clip_index:
        inherited_change = _error_change_of_set(inherited, moments)
        if inherited_change < change:
            assign(filters, inherited)
            change = inherited_change
    tiles = area / (TILE * TILE)
    coding.picture.alf_used[index] = change < -(LEAST_BITS + job.threshold * tiles) * rd_lambda
