"""The patch of docs/adding-a-mode.md fits the code, and gives a codec that works."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from sample_files import ROOT

CHECK = """
import sys
from pathlib import Path

import svmc
from svmc.cli.main import run
from svmc.conformance.vectors.coverage import features
from svmc.lab.footage import generate
from svmc.media.sinks import open_sink

assert Path(svmc.__file__).is_relative_to(sys.argv[1])
video = svmc.VideoFormat(width=176, height=144)
with open_sink(Path("clip.y4m"), video) as write:
    for frame in generate(video, 9, "zoom", noise=2):
        write(frame)


def weights_sent(*flags):
    assert run(["encode", "clip.y4m", "-o", "clip.svmc", "--recon", "recon.y4m", "-y", *flags]) == 0
    assert run(["decode", "clip.svmc", "-o", "decoded.y4m", "-y"]) == 0
    assert Path("decoded.y4m").read_bytes() == Path("recon.y4m").read_bytes()
    return {name for name in features(Path("clip.svmc").read_bytes()) if name.startswith("lean=")}


assert weights_sent() == {"lean=-3", "lean=0", "lean=3"}
assert weights_sent("--disable", "lean") == set()
"""


def patched_files():
    """The new text of each file that the page changes, by its path in the checkout."""
    page = (ROOT / "docs" / "adding-a-mode.md").read_text("utf-8")
    patches = "".join(re.findall(r"^```diff\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    texts = {}
    for patch in patches.split("+++ ")[1:]:
        name, *hunks = patch.split("\n@@\n")
        text = (ROOT / name).read_text("utf-8")
        for hunk in hunks:
            lines = hunk.splitlines()
            before = "".join(f"{line[1:]}\n" for line in lines if not line.startswith("+"))
            after = "".join(f"{line[1:]}\n" for line in lines if not line.startswith("-"))
            assert text.count(before) == 1, f"{name} must have exactly one\n{before}"
            text = text.replace(before, after)
        texts[name] = text
    return texts


def test_the_patch_fits_the_code():
    texts = patched_files()
    assert {name.split("/")[0] for name in texts} == {"common", "decoder", "encoder"}
    for name, text in texts.items():
        compile(text, name, "exec")


@pytest.mark.skipif("SVMC_WALK_THROUGH" not in os.environ, reason="compiles every kernel again")
def test_the_patched_codec_uses_the_new_mode_and_decodes_it(tmp_path):
    package = tmp_path / "svmc"
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for name, folder in project["tool"]["setuptools"]["package-dir"].items():
        shutil.copytree(ROOT / folder, tmp_path / name.replace(".", "/"), dirs_exist_ok=True)
    for name, text in patched_files().items():
        (package / name).write_text(text, "utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run(
        [sys.executable, "-c", CHECK, package], cwd=tmp_path, env=environment, check=True
    )
