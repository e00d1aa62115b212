"""The planted mistakes still fit the code. `python -m svmc.conformance.mistakes` tries them all."""

from svmc.common.headers.formats import STREAM_TOOLS
from svmc.conformance.mistakes import MISTAKES, catchers, folder_of


def test_each_tool_has_a_mistake_with_one_place_in_the_code():
    assert MISTAKES.keys() >= set(STREAM_TOOLS)
    counts = {
        name: (folder_of("common") / mistake.file).read_text("utf-8").count(mistake.right)
        for name, mistake in MISTAKES.items()
    }
    assert {name: count for name, count in counts.items() if count != 1} == {}


def test_a_mistake_fails_its_tools_vector_and_not_the_plain_one():
    names = catchers(MISTAKES["grain"])
    assert "v2-tool-grain" in names and "tool-none" not in names
