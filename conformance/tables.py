"""Writes the specification's constant tables from the codec's own.

`python -m svmc.conformance.tables` rewrites the data file and its page in a checkout.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..common.dsp import alf, intra, transform
from ..common.lossless import distribution, filters, patterns
from ..common.picture import deblocking, joint_chroma
from ..common.picture.motion.filter_sets import FIXED_TAPS
from ..common.picture.motion.wedge import wedge_lines
from ..common.picture.neural import network, tiles
from ..common.syntax import coder
from ..common.syntax.block import levels
from ..common.syntax.block.motion import MODE_ORDER
from ..common.syntax.contexts import Start, context_groups, starting_contexts

DATA_FILE = Path(__file__).with_name("data") / "tables.json"
PAGE = Path(__file__).parent.parent / "docs" / "format" / "tables.md"

_LARGE = {
    "STARTS": "`[start][group name][n]`: the chance of a 1, of 256 (3.1)",
    "FAST_RATES": "`[age]` (3.2)",
    "SLOW_RATES": "`[age]` (3.2)",
    "SCANS": '`["WxH"][index]`: a pair x, y (4.10)',
    "WEDGE_LINES": "**v2**: `[shape]`: a normal's x and y and a distance, in 64ths (6.8)",
    "ANGLE_TAPS": "`[smooth][phase][tap]` (7.3)",
    "MATRICES": "`[basis name][size, as a string][frequency][position]`, in 4096ths (8.3)",
    "NEURAL_LAYERS": '**v3**: `[layer]["weights" or "biases"]` (9.3)',
}
_INTRODUCTION = """\
# 11 Tables

[`conformance/data/tables.json`](../../conformance/data/tables.json) holds every table as one JSON
object, under the names used here. It is part of the specification, and is installed with the
package. `python -m svmc.conformance.tables` writes both it and this page.
"""


def _pairs(table: Iterable[tuple[int, int]]) -> list[list[int]]:
    return [list(pair) for pair in table]


def tables() -> dict[str, Any]:
    groups = context_groups()
    starts = [starting_contexts(start)["fast"] >> (coder.PROBABILITY_BITS - 8) for start in Start]
    return {
        "CONTEXT_COUNTS": {name: group.stop - group.start for name, group in groups.items()},
        "STARTS": [{name: row[group].tolist() for name, group in groups.items()} for row in starts],
        "FAST_RATES": coder.FAST_RATES.array.tolist(),
        "SLOW_RATES": coder.SLOW_RATES.array.tolist(),
        "MODE_ORDER": [int(mode) for mode in MODE_ORDER],
        "SCANS": {
            f"{1 << across}x{1 << down}": [
                [at % 32, at // 32] for at in levels.scan_order(across, down).tolist()
            ]
            for across in range(2, 6)
            for down in range(1, 6)
        },
        "ZONE_FLOORS": list(levels.ZONE_FLOORS),
        "NEIGHBOUR_SUM_FLOORS": list(levels.NEIGHBOUR_SUM_FLOORS),
        "NEXT_STATE": levels.NEXT_STATE.array.tolist(),
        "FIXED_TAPS": FIXED_TAPS.array.tolist(),
        "WEDGE_LINES": wedge_lines().astype(int).tolist(),
        "SLOPES": intra.SLOPES.array.tolist(),
        "SMOOTHING_FROM": intra.SMOOTHING_FROM.array.tolist(),
        "ANGLE_TAPS": intra.ANGLE_TAPS.array.tolist(),
        "HALF_STEPS": transform._HALF_STEPS.array.tolist(),
        "MATRICES": {
            basis.name.lower(): {
                str(1 << log): transform.matrix(basis, 1 << log).tolist()
                for log in range(1, 7 if basis is transform.Basis.DCT else 6)
            }
            for basis in transform.Basis
        },
        "ROTATION_COSINES": joint_chroma.COSINES.array.tolist(),
        "ROTATION_SINES": joint_chroma.SINES.array.tolist(),
        "DEBLOCK_LIMITS": deblocking.LIMITS.array.tolist(),
        "DEBLOCK_FLATNESS": deblocking.FLATNESS.array.tolist(),
        "ALF_OFFSETS": [
            [int(x), int(y)] for x, y in zip(alf.TAP_X.array, alf.TAP_Y.array, strict=True)
        ],
        "ACTIVITY_LEVELS": list(alf.ACTIVITY_LEVELS),
        "NEURAL_STEPS": tiles.STEPS.array.tolist(),
        "NEURAL_GAINS": tiles.GAINS.array.tolist(),
        "NEURAL_LAYERS": network.trained_layers(),
        "ABOVE_TAPS": _pairs(filters.ABOVE),
        "AROUND_TAPS": _pairs(filters.AROUND),
        "PATTERN_NEIGHBOURS": _pairs(patterns.NEIGHBOURS),
        "PATTERN_STRETCHES": _pairs(patterns.STRETCHES),
        "CURVE_SHAPES": _pairs(distribution.SHAPES),
    }


def data_text() -> str:
    lines = (f'"{name}":{json.dumps(t, separators=(",", ":"))}' for name, t in tables().items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def page_text() -> str:
    small = {name: table for name, table in tables().items() if name not in _LARGE}
    counts, taps = small.pop("CONTEXT_COUNTS"), small.pop("FIXED_TAPS")
    lines = [_INTRODUCTION, "## 11.1 Only in the data file\n", "| Table | Indices |", "|---|---|"]
    lines += [f"| `{name}` | {indices} |" for name, indices in _LARGE.items()]
    lines += ["\n## 11.2 Short tables\n", "| Table | Values, from index 0 |", "|---|---|"]
    lines += [f"| `{name}` | {str(table)[1:-1]} |" for name, table in small.items()]
    lines += ["\n## 11.3 `CONTEXT_COUNTS`\n"]
    lines += [
        "The groups from `affine` on are **v2**, and those from `neural_strength` on **v3**.\n"
    ]
    lines += ["| Group | Contexts |", "|---|---|"]
    lines += [f"| `{name}` | {count} |" for name, count in counts.items()]
    lines += [
        "\n## 11.4 `FIXED_TAPS[filter][phase]`\n",
        "| Phase | 0: bilinear | 1: 6 taps | 2: 8 taps | 3: chroma | 4: soft (**v3**) |",
        "|---|---|---|---|---|---|",
    ]
    for phase, rows in enumerate(zip(*taps, strict=True)):
        lines.append(f"| {phase} | {' | '.join(' '.join(map(str, row)) for row in rows)} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    DATA_FILE.write_text(data_text(), "utf-8", newline="\n")
    PAGE.write_text(page_text(), "utf-8", newline="\n")
