"""All that a release promised still holds. The conformance tests decode the vectors named here."""

from pathlib import Path

from promises.surface import facts


def test_nothing_that_was_released_has_changed():
    today = set(facts())
    releases = list(Path(__file__).parent.glob("release-*.txt"))
    assert releases
    for release in releases:
        assert [fact for fact in release.read_text("utf-8").splitlines() if fact not in today] == []
