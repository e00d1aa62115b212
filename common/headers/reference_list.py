"""The pictures that a picture may predict from, in the order by which its blocks name them."""

from ...jit.language import Ptr, assign, inline, kernel, local_array
from ..picture.state import MAX_REFERENCES
from .records import MAX_USED, FrameHeaderRecord, LinkRecord, Scan, Structure

_MAX_LINKS = 2 * MAX_USED + 1  # both fields of each frame, and the frame's own first field


@inline
def _structure_of(header: FrameHeaderRecord, order: int) -> int:
    """Of the frame's first or second picture in time."""
    if header.picture_count == 1:
        return Structure.FRAME
    return order ^ int(header.scan == Scan.BOTTOM_FIRST)


@inline
def _rank(distance: int) -> int:
    """Nearest first, and the past before the future."""
    return 2 * abs(distance) + (distance < 0)


@inline
def _insert(links: Ptr[LinkRecord], count: int, offset: int, structure: int, distance: int) -> None:
    place = count
    while place > 0 and _rank(links[place - 1].distance) > _rank(distance):
        assign(links[place], links[place - 1])
        place -= 1
    links[place].offset = offset
    links[place].structure = structure
    links[place].distance = distance


@kernel
def build_reference_list(header: FrameHeaderRecord, order: int) -> None:
    """Clause 2.5. For the first or second picture of a frame that uses `MAX_USED` at most."""
    links = local_array(LinkRecord, _MAX_LINKS)
    count = 0
    for index in range(header.held_count):
        for time in range(header.picture_count if header.used[index] else 0):
            offset = header.held[index]
            _insert(links, count, offset, _structure_of(header, time), order - 2 * offset - time)
            count += 1
    if order == 1:
        _insert(links, count, 0, _structure_of(header, 0), 1)
        count += 1

    second = 1  # the nearest on the other side in time
    for index in range(count - 1, 0, -1):
        if links[index].distance * links[0].distance < 0:
            second = index

    picture = header.pictures[order]
    picture.structure = _structure_of(header, order)
    picture.scan = header.scan
    picture.link_count = min(count, MAX_REFERENCES)
    for place in range(picture.link_count):
        index = place
        if 1 <= place <= second:
            index = second if place == 1 else place - 1
        assign(picture.links[place], links[index])
