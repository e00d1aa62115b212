"""Each preset compresses as well as it did. After a gain, record the new curves:

PYTHONPATH=tests python tests/codec/test_compression.py
"""

import io
import json
from functools import cache
from pathlib import Path

import pytest
import svmc
from svmc.lab.footage import generate
from svmc.lab.metrics import bd_rate

RECORD = Path(__file__).with_name("curves.json")
TOLERANCE = 1.5  # percent more bits at equal quality
CLIPS = {"progressive": "zoom", "tff": "pan"}
PRESETS = ("veryfast", "fast", "medium", "slow")
CASES = [f"{order} {preset}" for order in CLIPS for preset in PRESETS]


@cache
def clip(order):
    format = svmc.VideoFormat(width=192, height=128, field_order=svmc.FieldOrder(order))
    return format, list(generate(format, 17, CLIPS[order], noise=1.5))


def curve(case, **settings):
    """Points of size, PSNR and luma PSNR."""
    order, preset = case.split()
    format, frames = clip(order)
    options = {"format": format, "field_order": order, "preset": preset, "tune": "psnr"} | settings
    results = [svmc.encode(frames, io.BytesIO(), crf=crf, **options) for crf in (18, 25, 32)]
    return [[r.size, round(r.psnr, 3), round(r.plane_psnr[0], 3)] for r in results]


def losses(case, **settings):
    curves = json.loads(RECORD.read_bytes())[case], curve(case, **settings)
    return [bd_rate(*([(p[0], p[metric]) for p in c] for c in curves)) for metric in (1, 2)]


@pytest.mark.parametrize("case", CASES)
def test_no_preset_has_lost_ground(case):
    assert max(losses(case)) < TOLERANCE


def test_the_loss_of_one_tool_would_be_noticed():
    assert max(losses("progressive fast", disable=["angular"])) > TOLERANCE


if __name__ == "__main__":
    rows = (f' "{case}": {json.dumps(curve(case))}' for case in CASES)
    RECORD.write_text("{\n" + ",\n".join(rows) + "\n}\n")
