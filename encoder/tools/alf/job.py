"""What all of ALF's steps know about a picture."""

from ....jit.language import Record
from ..filter_goal import FilterGoal


class AlfJob(Record):
    goal: FilterGoal
    threshold: float  # bits that a tile must save, to be worth a decoder's time
    sharpening: float  # see `Strategy.alf_sharpening`
    clip_index: int
    sampled_rows: int  # of each 8 that the filters are designed on: 2, 4 or 8
    sampled_tiles: int  # about this many of a plane's are measured
