"""All that a release promised still holds. The conformance tests decode the vectors named here."""

from pathlib import Path

import pytest
from promises.surface import BROWSER_MANUAL, c_facts, element_facts, element_sources, facts
from svmc.common.headers.formats import FORMAT_TOOLS
from svmc.decoder.standalone.builds import header_text


def holds(fact, today):
    """A default that is a dataclass may have gained fields after those that were promised."""
    with_more_fields = fact.removesuffix("))") + ", "
    return fact in today or any(each.startswith(with_more_fields) for each in today)


def test_nothing_that_was_released_has_changed():
    today = set(facts())
    releases = list(Path(__file__).parent.glob("release-*.txt"))
    assert releases
    for release in releases:
        promised = release.read_text("utf-8").splitlines()
        assert [fact for fact in promised if not holds(fact, today)] == []


def test_a_released_format_gains_no_tool():
    assert [len(FORMAT_TOOLS[version]) for version in (1, 2, 3)] == [20, 30, 36]


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("SVMC_LOST = 3", "SVMC_LOST = 9", False),
        ("int64_t max_area;", "int64_t first; int64_t max_area;", False),
        ("void svmc_finish(", "int64_t svmc_finish(", False),
        ("} svmc_options;", "int64_t last; } svmc_options;", True),
    ],
)
def test_a_change_that_would_break_a_c_program_shows(old, new, is_kept):
    header = header_text()
    assert old in header
    assert (set(c_facts(header)) <= set(c_facts(header.replace(old, new)))) == is_kept


@pytest.mark.parametrize("old", ["set currentFrame(", "async toBlob(", '"seeked"', '"autoplay"'])
def test_a_change_that_would_break_a_web_page_shows(old):
    sources = element_sources()
    changed = {name: text.replace(old, "") for name, text in sources.items()}
    manual = BROWSER_MANUAL.read_text("utf-8")
    assert set(element_facts(changed, manual)) < set(element_facts(sources, manual))
