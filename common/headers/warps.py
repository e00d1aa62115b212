"""The syntax of global motion (GMC): a warp for each of a picture's first references."""

from ...jit.language import clear, inline, kernel, local
from ..picture.state import MAX_VECTOR, WARP_BITS, Warp
from .bits import BitCoder, code_se, code_u, code_u1
from .fields import Field
from .records import WARPED_REFERENCES, PictureHeaderRecord

MAX_SLANT = 1 << (WARP_BITS - 1)
MAX_COARSENESS = 3  # zoom and rotation are sent in steps of 4^coarseness


@inline
def _coarsest(picture: PictureHeaderRecord) -> int:
    bits = 0
    for index in range(picture.warp_count):
        bits |= picture.warps[index].zoom | picture.warps[index].rotation
    coarseness = 0
    while coarseness < MAX_COARSENESS and bits >> 2 * coarseness & 3 == 0:
        coarseness += 1
    return coarseness


@kernel
def code_warps(coder: BitCoder, picture: PictureHeaderRecord) -> None:
    """Clause 2.3. `read_warps`. The first, scaled to the second's distance, predicts it."""
    count = 0
    while count < min(picture.link_count, WARPED_REFERENCES):
        if not code_u1(coder, Field.WARPED, count < picture.warp_count):
            break
        count += 1
    picture.warp_count = count
    if count == 0:
        return

    shift = 2 * code_u(coder, Field.COARSENESS, _coarsest(picture), 2, MAX_COARSENESS)
    limit = MAX_SLANT >> shift
    sent = local(Warp)
    clear(sent)
    for index in range(count):
        warp = picture.warps[index]
        far, near = picture.links[index].distance, picture.links[0].distance
        zoom, rotation = sent.zoom * far // near, sent.rotation * far // near
        pan, tilt = sent.pan * far // near, sent.tilt * far // near
        sent.zoom = code_se(coder, Field.ZOOM, warp.zoom >> shift, zoom, -limit, limit)
        sent.rotation = code_se(
            coder, Field.ROTATION, warp.rotation >> shift, rotation, -limit, limit
        )
        sent.pan = code_se(coder, Field.PAN, warp.pan, pan, -MAX_VECTOR, MAX_VECTOR)
        sent.tilt = code_se(coder, Field.TILT, warp.tilt, tilt, -MAX_VECTOR, MAX_VECTOR)
        warp.present = True
        warp.zoom, warp.rotation = sent.zoom << shift, sent.rotation << shift
        warp.pan, warp.tilt = sent.pan, sent.tilt
