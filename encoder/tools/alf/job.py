"""What all of ALF's steps know about a picture."""

from typing import Annotated

from ....common.picture.state import Plane
from ....jit.language import Ptr, Record, inline


class AlfJob(Record):
    source: Annotated[Ptr[Plane], 3]
    rd_lambda: float  # the squared luma error that a bit is worth
    chroma_weight: float
    threshold: float  # bits that a tile must save, to be worth a decoder's time
    sharpening: float  # see `Strategy.alf_sharpening`
    clip_index: int
    sampled_rows: int  # of each 8 that the filters are designed on: 2, 4 or 8
    sampled_tiles: int  # about this many of a plane's are measured


@inline
def plane_lambda(job: AlfJob, index: int) -> float:
    return job.rd_lambda / job.chroma_weight if index else job.rd_lambda
