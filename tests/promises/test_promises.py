"""All that a release promised still holds. The conformance tests decode the vectors named here."""

from pathlib import Path

from promises.surface import facts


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
