"""The help names defaults that depend on other flags, and every form of a value."""

import pytest
from svmc.cli.main import run


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("encode", "[default: 250; a second's worth if lossless]"),
        ("decode", "|auto|none"),
        ("decode", "[default: 16; 18 for HDR]"),
    ],
)
def test_the_help_says(command, words, capsys):
    assert run([command, "--help"]) == 0
    assert words in " ".join(capsys.readouterr().out.split())
