"""What each preset spends on a lossless slice."""

from typing import Any

from ..settings import Settings
from .state import SliceEffort

# `state.py` says what the rows mean.
COLUMNS = {"veryfast": 0, "fast": 0, "medium": 1, "slow": 2, "veryslow": 2}
EFFORTS: dict[str, tuple[Any, ...]] = {
    "references":            (1,             3,             4),
    "vector_steps":          (1,             2,             2),
    "split_references":      (0,             0,             4),
    "above_taps":            (12,            15,            26),
    "reference_taps":        ((9, 5, 0, 0),  (9, 9, 5, 0),  (21, 13, 11, 9)),
    "error_taps":            (1,             5,             5),
    "block_log":             (4,             4,             3),
    "predictors":            (1,             2,             12),
    "samples_per_predictor": (8000,          10000,         6000),
    "rounds":                (0,             1,             4),
    "rough_samples":         (0,             1024,          8192),
    "final_samples":         (4096,          4096,          32768),
    "scale_samples":         (4096,          8192,          65536),
    "shape_samples":         (768,           2048,          8192),
    "scale_taps":            (10,            12,            26),
}  # fmt: skip


def effort_for(settings: Settings) -> SliceEffort:
    column = COLUMNS[settings.preset]
    return SliceEffort(**{name: values[column] for name, values in EFFORTS.items()})
