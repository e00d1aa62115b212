import dataclasses
import io
from types import SimpleNamespace

import numpy as np
import pytest
from streams import SMALL, sample
from svmc.decoder.analysis import MODE_NAMES
from svmc.decoder.reader import Reader
from svmc.lab.inspection import charts, overlays
from svmc.lab.inspection.stats import visible_areas


def one_block(structure="FRAME", **fields):
    """A picture whose only block is 16x8 at (16, 8)."""
    blocks = np.zeros(1, Reader(io.BytesIO(sample().data)).analysis(0)[0].blocks.dtype)
    for name, value in ({"x": 16, "y": 8, "width": 16, "height": 8} | fields).items():
        blocks[name] = value
    return SimpleNamespace(blocks=blocks, structure=SimpleNamespace(name=structure))


def extent(picture, layer, video=SMALL):
    return overlays.draw_overlay(picture, video, [layer], overlays.display_size(video)).getbbox()


def test_blocks_land_where_the_picture_is_shown():
    assert extent(one_block(), "modes") == (16, 8, 32, 16)
    assert extent(one_block("BOTTOM"), "modes") == (16, 16, 32, 32)
    wide = dataclasses.replace(SMALL, pixel_aspect=2)
    assert extent(one_block(), "modes", wide) == (32, 8, 64, 16)
    turned = dataclasses.replace(SMALL, rotation=90)
    assert extent(one_block(), "modes", turned) == (32, 16, 40, 32)


@pytest.mark.parametrize(
    ("layer", "fields"), [("cr", {"mode": MODE_NAMES.index("cr")}), ("filters", {"filter": 2})]
)
def test_masks_mark_only_their_blocks(layer, fields):
    assert extent(one_block(), layer) is None
    assert extent(one_block(**fields), layer) == (16, 8, 32, 16)
    assert len(overlays.legend(one_block(**fields), [layer])) == 1


def test_a_vector_runs_from_the_centre_and_unused_ones_are_left_out():
    picture = one_block(reference=(0, -1), vector=((10, 5), (-20, -9)))
    assert extent(picture, "vectors") == (23, 11, 35, 18)


def test_areas_stop_at_the_edge_of_a_field():
    assert visible_areas(one_block("TOP", x=56, y=20), SMALL).tolist() == [8 * 4]


def test_the_tool_plots_show_their_data():
    bilinear = np.zeros((1, 2, 8))
    bilinear[..., 3:5] = 0.5
    assert charts.filter_responses(bilinear) != charts.filter_responses(np.ones((1, 2, 8)) / 8)
    assert charts.motion_table(np.array([[1.0, 2.0]])).startswith(b"\x89PNG")
