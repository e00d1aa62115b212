"""What svmc demo says of the papers' tools."""

import re

import svmc
from svmc.cli.main import run


def test_every_papers_tool_is_at_work(tmp_path, capsys):
    assert run(["demo", "--frames", "10", "-o", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    for label in ("DPMC", "flag columns:", "with a set:", "warps:", "CR skips:", "skipped:"):
        assert re.search(f"{label} [1-9]", out), label
    with svmc.open(tmp_path / "papers.svmc") as video:
        assert len(video) == 9
