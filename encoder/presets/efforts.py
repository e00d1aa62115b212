"""How hard each preset works, by the size and kind of picture."""

from typing import Any

from ..search.effort import STEPS, Effort
from ..settings import PRESETS

# Large pictures have fewer bits to gain in each sample. So from 576 lines to 1080 the thresholds
# rise with the area, and above 720p `LARGE_CHANGES` apply.
USUAL_AREA = 720 * 576
LARGE_AREA = 1280 * 720
HIGH_AREA = 1920 * 1080
# A column for each of `PRESETS`. `Effort` and `Strategy` say what the rows mean.
THRESHOLD_GROWTH = (0.2, 0.2, 0.1, 0.5, 0.5)  # the power of the area
EFFORTS: dict[str, tuple[Any, ...]] = {
    "thresholds": (  # by `SearchStep`
        (0.7, 1.0, 1.8, 5.0, 0, 0, 0.5),
        (0.45, 1.1, 0.6, 3.2, 0, 0, 0.22),
        (0.14, 0.3, 0.2, 0.5, 0.28, 1.0, 0.08),
        (0.02, 0.02, 0.01, 0.08, 0.06, 0.5, 0.01),
        (0.004, 0.004, 0.003, 0.02, 0.015, 0.1, 0.003),
    ),
    "binary_depth": (0, 0, 1, 3, 4),
    "binary_margin": (1.0, 1.0, 1.08, 1.12, 1.2),
    "binary_nodes": (0, 0, 24, 60, 120),
    "ternary_depth": (0, 0, 1, 3, 3),
    "visit_trust": (0.0, 0.0, 0.0, 0.96, 0.9),
    "smallest_log": (4, 3, 3, 3, 3),
    "stop_bits": (2.5, 2.5, 2.0, 1.5, 1.0),
    "stop_coded": (40.0, 40.0, 40.0, 40.0, 25.0),
    "early_skip": (2.5, 2.5, 2.0, 1.5, 1.0),
    "merges": (3, 4, 5, 6, 6),
    "mmvd_distances": (0, 1, 1, 4, 4),
    "references": (2, 4, 4, 4, 8),
    "reach": (0, 0, 0, 8, 16),
    "full_range": (0, 0, 0, 0, 0),
    "hadamard": (False, False, False, True, True),
    "halves": (False, False, False, False, False),
    "full_fractions": (False, False, False, False, False),
    "gradient_steps": (True, True, True, True, True),
    "fine_walks": (0, 0, 0, 1, 2),
    "short_taps": (True, False, False, False, False),
    "bdof_trials": (0, 1, 1, 2, 2),
    "pair_rounds": (0, 0, 1, 2, 4),
    "field_search": (0, 0, 2, 2, 3),
    "frame_seeds": (0, 0, 1, 1, 1),
    "recasts": (1, 1, 1, 2, 2),
    "wedge_bases": (1, 1, 1, 2, 2),
    "finalists": (1, 1, 2, 3, 4),
    "finalist_margin": (1.0, 1.0, 1.1, 1.15, 1.25),
    "merge_margin": (1.0, 1.1, 1.15, 0.0, 0.0),
    "intra_gate": (1.1, 1.2, 1.5, 1.6, 2.0),
    "intra_step": (32, 32, 16, 8, 4),
    "intra_finalists": (1, 1, 2, 3, 5),
    "chroma_modes": (False, False, False, True, True),
    "split_transforms": (True, True, True, True, True),
    "kinds": (1, 3, 6, 6, 6),
    "kinds_on_trial": (False, False, False, True, True),
    "inter_kinds_on_trial": (False, False, False, False, True),
    "careful_trials": (False, False, False, True, True),
    "rounding": (0.3, 0.3, 0.36, 0.3, 0.3),
    "chroma_weight": (1.5, 1.3, 1.4, 1.3, 1.3),
    "estimate_weight": (1.4, 1.4, 1.4, 1.2, 1.2),
}  # fmt: skip
RARE_KEYS = 50  # frames apart; key frames then take little of the time and many of the bits
KEY_EFFORTS: dict[str, dict[str, Any]] = {
    "veryfast": {},
    "fast": {"intra_step": 16, "intra_finalists": 2, "kinds": 6},
    "medium": {"intra_step": 8, "chroma_modes": True, "careful_trials": True},
    "slow": {"thresholds": (0, 0, 0, 0.06, 0.04, 0.2, 0.01), "visit_trust": 0.88},
    "veryslow": {},
}
# Most of a screen stands still, which leaves time for the rest. The networks do not know its tools.
_UNPRUNED = {"thresholds": (0,) * STEPS, "intra_gate": 100.0, "kinds": 2, "ternary_depth": 1}
SCREEN_EFFORTS: dict[str, dict[str, Any]] = {
    "veryfast": _UNPRUNED,
    "fast": _UNPRUNED,
    "medium": _UNPRUNED | {"binary_depth": 2, "binary_margin": 1.3, "binary_nodes": 60},
    "slow": _UNPRUNED | {"binary_depth": 4, "binary_margin": 1.3, "binary_nodes": 90},
    "veryslow": _UNPRUNED | {"binary_depth": 5, "binary_margin": 1.4, "binary_nodes": 150},
}
STRATEGIES: dict[str, tuple[Any, ...]] = {
    "longest_group": (4, 16, 16, 16, 16),
    "sight": (4, 16, 32, 32, 32),
    "past_references": (1, 1, 2, 2, 2),
    "future_references": (1, 1, 2, 2, 2),
    "analysis_level": (1, 1, 1, 0, 0),
    "motion_level": (2, 1, 1, 0, 0),
    "prefilter_level": (2, 2, 2, 1, 1),
    "prefilter_radius": (1, 2, 3, 4, 4),
    "prefilter_spacing": (64, 4, 4, 2, 2),
    "dependent_layers": (1, 1, 1, 3, 3),
    "structure_period": (128, 64, 32, 16, 16),
    "shared_layers": (1, 1, 2, 5, 5),
    "neural_spacing": (64, 64, 64, 16, 4),
    "alf_rows": (2, 2, 4, 8, 8),
    "alf_spacing": (8, 2, 1, 1, 1),
    "alf_threshold": (1.0, 0.6, 0.3, 0.0, 0.0),
    "alf_tiles": (60, 100, 200, 1000, 1000),
}
LARGE_CHANGES: dict[str, dict[str, Any]] = {  # to rows of either table
    "veryfast": {"smallest_log": 5, "merges": 2},
    "fast": {
        "thresholds": (0.33, 1.1, 0.43, 2.2, 0, 0, 0.4),
        "merges": 3,
        "merge_margin": 1.0,
        "motion_level": 2,
        "prefilter_spacing": 8,
        "alf_tiles": 60,
        "references": 2,
        "bdof_trials": 0,
        "kinds": 1,
        "short_taps": True,
        "longest_group": 8,
        "sight": 8,
        "prefilter_radius": 1,
    },
    "medium": {"short_taps": True},
}


def preset_rows(table: dict[str, tuple[Any, ...]], preset: str, area: int) -> dict[str, Any]:
    changes = LARGE_CHANGES.get(preset, {}) if area > LARGE_AREA else {}
    column = PRESETS.index(preset)
    return {name: changes.get(name, values[column]) for name, values in table.items()}


def threshold_scale(area: int) -> float:
    return min(max(area, USUAL_AREA), HIGH_AREA) / USUAL_AREA


def make_effort(preset: str, area: int, given: dict[str, Any]) -> Effort:
    rows = preset_rows(EFFORTS, preset, area)
    *gains, chance = rows["thresholds"]
    scale = threshold_scale(area) ** THRESHOLD_GROWTH[PRESETS.index(preset)]
    rows["thresholds"] = (*(threshold * scale for threshold in gains), chance)
    return Effort(**rows | given)
