"""Trains the starting probabilities: `python -m svmc.lab.training.starts CLIP... > FILE`.

FILE holds only the groups of contexts that are new since format 3, since a released format's
probabilities never change. To use it, list it in `STARTS_FILES`.
"""

import itertools
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.syntax.coder import PROBABILITY_BITS, Context
from ...common.syntax.contexts import Start, context_groups, starting_contexts
from ...common.syntax.headers import FrameHeader
from ...decoder.frame import FrameDecoder, StoredFrame
from ...encoder.sequence import SequenceEncoder
from ...encoder.settings import Settings
from ...jit.language import dtype_of
from ...media.opening import open_source
from ..script import command_line, training_clips

LAST_FROZEN_GROUP = "rotation"
CRFS = (21, 31)
POOLED_WEIGHT = 40  # bins; a start that has seen few leans on what all the starts have seen
OLD_WEIGHT = 8


def _final_contexts(clip: Path, settings: Settings) -> Iterator[tuple[Start, np.ndarray]]:
    """The probabilities that each frame ends with, and the start that it began from."""
    with open_source(clip) as source:
        encoder = SequenceEncoder(source.format, settings)
        encoded = [result for frame in source.frames() for result in encoder.push(frame)]
    decoder = FrameDecoder(encoder.header)
    frames = dict[int, StoredFrame]()
    for coded in (result.coded for result in encoded + encoder.flush()):
        header = FrameHeader.parse(encoder.header, coded.data)
        references = {offset: frames[coded.number + offset] for offset in header.references}
        kept = replace(header, kept=True)  # or its probabilities would not be saved
        frame = frames[coded.number] = decoder.decode(kept, coded.data, references)
        start = header.pictures[-1].start or header.pictures[0].start or Start.EVEN
        yield (
            start,
            np.frombuffer(frame.buffer.saved_contexts["contexts"].tobytes(), dtype_of(Context)),
        )


def train(clips: list[Path]) -> dict[str, dict[str, list[int]]]:
    """One round. Each starts from the last, so run two or three."""
    sums = np.zeros((len(Start), 2, len(starting_contexts(Start.EVEN))))
    for (index, clip), crf in itertools.product(enumerate(clips), CRFS):
        # Every other clip brings in the tools and modes that the default preset seldom uses.
        tools = frozenset({"maif"} if index % 2 else ())
        effort = (
            {"kinds": 6, "chroma_modes": True, "recasts": 2, "mmvd_distances": 4}
            if index % 2
            else {}
        )
        settings = Settings(
            crf=crf, tune="psnr", enable=tools, overrides={"inherit": False, **effort}
        )
        for start, contexts in _final_contexts(clip, settings):
            weight = np.sqrt(contexts["age"]) * 4
            sums[start] += weight * contexts["slow"], weight
    groups = context_groups()
    trained = {}
    for start in (Start.ANCHOR, Start.MIDDLE, Start.LEAF):
        old = starting_contexts(start)["slow"]
        pooled = sums.sum(axis=0)
        shared = (pooled[0] + OLD_WEIGHT * old.astype(float)) / (pooled[1] + OLD_WEIGHT)
        chances = (sums[start, 0] + POOLED_WEIGHT * shared) / (sums[start, 1] + POOLED_WEIGHT)
        chances = np.rint(chances / (1 << (PROBABILITY_BITS - 8))).clip(2, 254).astype(int)
        trained[start.name.lower()] = {
            name: chances[place].tolist()
            for name, place in groups.items()
            if place.start >= groups[LAST_FROZEN_GROUP].stop
        }
    return trained


if __name__ == "__main__":
    with command_line("training.starts", __doc__) as parser:
        text = json.dumps(train(training_clips(parser)), separators=(",", ":"))
    print(text.replace('],"', '],\n  "').replace('},"', '},\n"').replace(':{"', ':{\n  "'))
