"""Clause 11: the tables, from the specification's data file."""

import json
from pathlib import Path

_DATA = json.loads((Path(__file__).parents[2] / "data" / "tables.json").read_bytes())

STARTS: list[dict[str, list[int]]] = _DATA["STARTS"]
CONTEXT_COUNTS: dict[str, int] = _DATA["CONTEXT_COUNTS"]
FAST_RATES: list[int] = _DATA["FAST_RATES"]
SLOW_RATES: list[int] = _DATA["SLOW_RATES"]
MODE_ORDER: list[int] = _DATA["MODE_ORDER"]
SCANS: dict[str, list[list[int]]] = _DATA["SCANS"]
ZONE_FLOORS: list[int] = _DATA["ZONE_FLOORS"]
NEIGHBOUR_SUM_FLOORS: list[int] = _DATA["NEIGHBOUR_SUM_FLOORS"]
NEXT_STATE: list[list[int]] = _DATA["NEXT_STATE"]
FIXED_TAPS: list[list[list[int]]] = _DATA["FIXED_TAPS"]
WEDGE_LINES: list[list[int]] = _DATA["WEDGE_LINES"]
SLOPES: list[int] = _DATA["SLOPES"]
SMOOTHING_FROM: list[int] = _DATA["SMOOTHING_FROM"]
ANGLE_TAPS: list[list[list[int]]] = _DATA["ANGLE_TAPS"]
HALF_STEPS: list[int] = _DATA["HALF_STEPS"]
ROTATION_COSINES: list[int] = _DATA["ROTATION_COSINES"]
ROTATION_SINES: list[int] = _DATA["ROTATION_SINES"]
MATRICES: dict[str, dict[str, list[list[int]]]] = _DATA["MATRICES"]
DEBLOCK_LIMITS: list[int] = _DATA["DEBLOCK_LIMITS"]
DEBLOCK_FLATNESS: list[int] = _DATA["DEBLOCK_FLATNESS"]
ALF_OFFSETS: list[list[int]] = _DATA["ALF_OFFSETS"]
ACTIVITY_LEVELS: list[int] = _DATA["ACTIVITY_LEVELS"]
NEURAL_STEPS: list[int] = _DATA["NEURAL_STEPS"]
NEURAL_GAINS: list[int] = _DATA["NEURAL_GAINS"]
NEURAL_LAYERS: list[dict[str, list[int] | list[list[list[list[int]]]]]] = _DATA["NEURAL_LAYERS"]
ABOVE_TAPS: list[list[int]] = _DATA["ABOVE_TAPS"]
AROUND_TAPS: list[list[int]] = _DATA["AROUND_TAPS"]
PATTERN_NEIGHBOURS: list[list[int]] = _DATA["PATTERN_NEIGHBOURS"]
PATTERN_STRETCHES: list[list[int]] = _DATA["PATTERN_STRETCHES"]
CURVE_SHAPES: list[list[int]] = _DATA["CURVE_SHAPES"]
