import pytest
from svmc.common.errors import SettingsError
from svmc.common.video import FieldOrder, VideoFormat
from svmc.encoder.presets.recipe import make_recipe
from svmc.encoder.settings import NEEDS, PRESETS, TOOLS, Settings

PROGRESSIVE = VideoFormat(width=16, height=16)
INTERLACED = VideoFormat(width=16, height=16, field_order=FieldOrder.TOP_FIRST)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crf": 51.5}, "crf must be a number from 0 to 51"),
        ({"crf": float("nan")}, "crf must be"),
        ({"crf": "23"}, "crf must be"),
        ({"qp": -1}, "qp must be"),
        ({"qp": 2.5}, "qp must be a whole number"),
        ({"qp": True}, "qp must be"),
        ({"qp": 10**400}, "qp must be"),
        ({"keyint": 0}, "keyint must be"),
        ({"keyint": 2.5}, "keyint must be"),
        ({"bframes": 32}, "bframes must be"),
        ({"threads": 0}, "threads must be"),
        ({"bitrate": 0}, "bitrate must be"),
        ({"preset": "quick"}, "fast, medium, slow"),
        ({"svmc_modes": "svmc3"}, "svmc_modes must be one of"),
        ({"structure": "both"}, "structure must be one of"),
        ({"cr_drift": ""}, "cr_drift must be one of"),
        ({"crf": 20, "qp": 0}, "crf and qp exclude"),
        ({"bitrate": 1000, "lossless": True}, "bitrate and lossless exclude"),
        ({"maxrate": 1000}, "go together"),
        ({"bufsize": 1000}, "go together"),
        ({"qp": 20, "maxrate": 1000, "bufsize": 1000}, "maxrate needs crf or bitrate"),
        ({"bitrate": 2000, "maxrate": 1000, "bufsize": 1000}, "above maxrate"),
        ({"disable": {"cabac"}}, "unknown tool 'cabac'"),
        ({"enable": {"gmc"}, "disable": {"gmc"}}, "both enabled and disabled"),
        ({"enable": {"cr"}, "disable": {"gmc"}}, "cr needs gmc"),
        ({"enable": {"cr"}, "lossless": True}, "cannot be lossless"),
        ({"structure": "field", "disable": {"field"}}, "need the tool field"),
        ({"structure": "field"}, "need interlaced video"),
        ({"overrides": {"speed": 11}}, "unknown override 'speed'"),
        ({"overrides": {"depth": 9}}, "working depth"),
        ({"overrides": {"analysis_level": 2}}, "analysis_level is 0 or 1"),
        ({"overrides": {"motion_level": 3}}, "motion_level 0, 1 or 2"),
        ({"overrides": {"merge_candidates": 1}, "lossless": True}, "at least 2 merge_candidates"),
    ],
)
def test_a_bad_setting_is_named_in_one_line(options, cause):
    with pytest.raises(SettingsError, match=cause) as caught:
        make_recipe(PROGRESSIVE, Settings(**options))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("preset", PRESETS)
def test_each_tool_can_be_switched_on_and_off(preset):
    for tool in TOOLS.keys() - {"slices"}:  # which has an encoder of its own
        on = make_recipe(INTERLACED, Settings(preset=preset, enable=frozenset({tool})))
        off = make_recipe(INTERLACED, Settings(preset=preset, disable=frozenset({tool})))
        assert {tool, NEEDS.get(tool, tool)} <= on.tools
        assert all(tool not in (other, NEEDS.get(other)) for other in off.tools)
        assert on.header.tools & TOOLS.keys() <= on.tools
        assert tool not in off.header.tools


def test_progressive_video_gets_no_interlaced_tools():
    recipe = make_recipe(PROGRESSIVE, Settings(enable=frozenset({"svmc"})))
    assert not {"field", "field-pictures", "svmc"} & (recipe.tools | recipe.header.flags)
