"""How hard each preset works, by the size and kind of picture."""

from typing import Any

from ..search.effort import STEPS, Effort

# Large pictures have fewer bits to gain in each sample. So from 576 lines to 1080 the thresholds
# rise with the area, and above 720p `fast` has a column of its own.
USUAL_AREA = 720 * 576
LARGE_AREA = 1280 * 720
HIGH_AREA = 1920 * 1080
COLUMNS = ("fast, large", "fast", "medium", "slow")  # `Effort` and `Strategy` say what rows mean
THRESHOLD_GROWTH = (1.0, 1.0, 0.5, 0.5)  # the power of the area
EFFORTS: dict[str, tuple[Any, Any, Any, Any]] = {
    "thresholds": (  # by `SearchStep`
        (0.3, 1.0, 0.15, 1.4, 0, 0.3), (0.8, 1.0, 0.25, 2.6, 0, 0.2),
        (0.1, 0.3, 0.04, 0.33, 0.2, 0.04), (0.02, 0.02, 0.01, 0.08, 0.06, 0.01),
    ),
    "binary_depth": (0, 0, 1, 3),
    "binary_margin": (1.0, 1.0, 1.08, 1.12),
    "binary_nodes": (0, 0, 24, 60),
    "smallest_log": (3, 3, 3, 3),
    "stop_bits": (2.5, 2.5, 2.0, 1.5),
    "stop_coded": (40.0, 40.0, 40.0, 40.0),
    "early_skip": (2.5, 2.5, 2.0, 1.5),
    "merges": (3, 4, 6, 6),
    "mmvd_distances": (1, 1, 1, 4),
    "references": (2, 4, 4, 4),
    "scouting_area": (0, 4096, 1024, 1024),
    "reach": (0, 0, 0, 8),
    "full_range": (0, 0, 0, 0),
    "hadamard": (False, False, False, True),
    "halves": (False, False, False, False),
    "full_fractions": (False, False, False, False),
    "gradient_steps": (True, True, True, True),
    "fine_walks": (0, 0, 0, 1),
    "short_taps": (True, False, False, False),
    "bdof_trials": (0, 1, 1, 2),
    "pair_rounds": (0, 0, 2, 2),
    "field_search": (0, 0, 2, 2),
    "frame_seeds": (0, 0, 1, 1),
    "recasts": (1, 1, 1, 2),
    "wedge_bases": (1, 1, 1, 2),
    "finalists": (1, 1, 2, 3),
    "finalist_margin": (1.0, 1.0, 1.1, 1.15),
    "merge_margin": (1.0, 1.08, 1.15, 0.0),
    "intra_gate": (1.2, 1.2, 1.5, 1.6),
    "intra_step": (32, 32, 16, 8),
    "intra_finalists": (1, 1, 2, 3),
    "chroma_modes": (False, False, False, True),
    "split_transforms": (True, True, True, True),
    "kinds": (1, 3, 6, 6),
    "kinds_on_trial": (False, False, False, True),
    "careful_trials": (False, False, False, True),
    "rounding": (0.3, 0.3, 0.36, 0.3),
    "chroma_weight": (1.5, 1.5, 1.5, 1.5),
    "estimate_weight": (1.4, 1.4, 1.4, 1.2),
}  # fmt: skip
RARE_KEYS = 50  # frames apart; key frames then take little of the time and many of the bits
KEY_EFFORTS: dict[str, dict[str, Any]] = {
    "fast": {"intra_step": 16, "intra_finalists": 2, "kinds": 6},
    "medium": {"intra_step": 8, "chroma_modes": True, "careful_trials": True},
    "slow": {},
}
# Most of a screen stands still, which leaves time for the rest. The networks do not know its tools.
_UNPRUNED = {"thresholds": (0,) * STEPS, "intra_gate": 100.0, "kinds": 2}
SCREEN_EFFORTS: dict[str, dict[str, Any]] = {
    "fast": _UNPRUNED,
    "medium": _UNPRUNED | {"binary_depth": 2, "binary_margin": 1.3, "binary_nodes": 60},
    "slow": _UNPRUNED | {"binary_depth": 4, "binary_margin": 1.3, "binary_nodes": 90},
}
STRATEGIES: dict[str, tuple[Any, Any, Any, Any]] = {
    "past_references": (1, 1, 2, 2),
    "future_references": (1, 1, 2, 2),
    "analysis_level": (1, 1, 1, 0),
    "motion_level": (2, 1, 1, 0),
    "prefilter_level": (2, 2, 2, 1),
    "prefilter_radius": (1, 2, 3, 4),
    "prefilter_spacing": (4, 4, 2, 2),
    "dependent_layers": (1, 1, 1, 3),
    "structure_period": (64, 64, 32, 16),
    "neural_spacing": (64, 64, 64, 64),
    "alf_rows": (2, 2, 4, 8),
    "alf_spacing": (2, 2, 1, 1),
    "alf_threshold": (2.0, 2.0, 1.0, 0.0),
    "alf_tiles": (100, 100, 200, 1000),
}


def column_of(preset: str, area: int) -> str:
    return "fast, large" if preset == "fast" and area > LARGE_AREA else preset


def threshold_scale(area: int) -> float:
    return min(max(area, USUAL_AREA), HIGH_AREA) / USUAL_AREA


def make_effort(column: int, area: int, given: dict[str, Any]) -> Effort:
    rows = {name: values[column] for name, values in EFFORTS.items()}
    *gains, chance = rows["thresholds"]
    scale = threshold_scale(area) ** THRESHOLD_GROWTH[column]
    rows["thresholds"] = (*(threshold * scale for threshold in gains), chance)
    return Effort(**rows | given)
