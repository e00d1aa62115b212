"""Encodes excerpts of footage, and saves their tiles for `neural_filter.py` to train on."""

import numpy as np

from ...encoder.sequence import SequenceEncoder
from ...encoder.settings import Settings
from ..script import command_line
from .excerpts import Footage, add_footage_options, excerpts, read_footage
from .tiles import TileLog

CRFS = (11, 37)
GROUP = 17  # frames: a key frame, and four more that have the filter
KEY_ONLY = 3  # frames, for the pre-filter of an excerpt that gives only its key frame
GROUP_SPACING = 5  # one excerpt of so many is a whole group


def gather(footage: list[Footage], count: int, seed: int) -> TileLog:
    random = np.random.default_rng(seed)
    log = TileLog()
    groups, keys = excerpts(footage, GROUP, random), excerpts(footage, KEY_ONLY, random)
    for index in range(count):
        log.keys_only = index % GROUP_SPACING > 0
        excerpt = next(keys if log.keys_only else groups)
        settings = Settings(
            crf=random.uniform(*CRFS) - 5 * log.keys_only,  # as fine as before a whole group
            tune=str(random.choice(("psnr", "visual"))),
            enable=frozenset({"neural-filter"}),
            threads=1,
            overrides={"neural_spacing": 4, "tile_watcher": log.watch},
        )
        encoder = SequenceEncoder(excerpt.format, settings)
        for frame in excerpt.frames:
            encoder.push(frame)
        encoder.flush()
    return log


if __name__ == "__main__":
    with command_line("training.gather_tiles", __doc__) as parser:
        add_footage_options(parser)
        parser.add_argument("-o", dest="output", required=True, metavar="FILE.npz")
        options = parser.parse_args()
        gathered = gather(read_footage(options), options.excerpts, options.seed)
        np.savez(options.output, inputs=gathered.inputs, targets=gathered.targets)
