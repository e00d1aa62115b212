"""The examples in the manual run, and its reference pages are complete."""

import os
import re
import shlex
import subprocess

import pytest
import svmc
import typer
from recordings import Audio, make_recording, tones
from sample_files import ROOT, SVMC
from svmc.cli.main import make_app, run
from svmc.encoder.inputs import Options

COMMANDS = typer.main.get_command(make_app()).commands


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples(name, language):
    blocks = re.findall(rf"^```{language}\n(.*?)^```", page(name), re.DOTALL | re.MULTILINE)
    assert blocks
    return blocks


def test_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples("api.md", "python")), {})
    assert sorted(os.listdir()) == ["part.svmc", "tone.svmc", "waves.svmc"]


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("name", ["guide.md", "commands.md"])
def test_shell_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(examples(name, "sh")).splitlines():
        words = shlex.split(line, comments=True)
        if words[0] == "svmc" and "|" not in words:  # in this process, which is quicker
            assert run(words[1:]) == 0, line
        else:
            script = f'svmc() {{ {shlex.join(SVMC)} "$@"; }}\n{line}'
            assert subprocess.run(["sh", "-c", script], timeout=600).returncode == 0, line


@pytest.mark.parametrize("name", ["encode", "decode", "verify", "demo"])
def test_the_reference_has_exactly_the_flags_of(name):
    section = page("commands.md").split(f"\n## svmc {name}\n")[1].split("\n## ")[0]
    first_column = " ".join(re.findall(r"^\| (`-.*?) \|", section, re.MULTILINE))
    flags = {flag for option in COMMANDS[name].params for flag in option.opts if flag[0] == "-"}
    assert set(re.findall(r"`(--?[a-z-]+)", first_column)) == flags


def test_from_a_tape_to_an_archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    make_recording("tape.mkv", 0.4, [Audio("pcm_s16le", tones(0.4))])
    for line in examples("guide.md", "console")[0].splitlines():
        words = shlex.split(line, comments=True)[1:]
        assert run(words + ["--autoexit"] * ("play" in words)) == 0, line
    assert sorted(os.listdir()) == ["share.mp4", "tape.mkv", "tape.svmc"]
    os.renames("tape.mkv", "tapes/1998/tape.mkv")
    for line in examples("guide.md", "console")[1].splitlines():
        assert run(shlex.split(line, comments=True)[1:]) == 0, line
    assert os.listdir("archive/1998") == ["tape.svmc"]


def test_the_reference_names_every_command():
    assert [name for name in COMMANDS if f"`svmc {name}`" not in page("commands.md")] == []


def test_the_api_page_names_everything_public():
    names = [*svmc.__all__, *Options.__annotations__, *svmc.VideoFormat.__annotations__]
    assert [name for name in names if not re.search(rf"`(svmc\.)?{name}\b", page("api.md"))] == []


def test_the_architecture_page_names_files_that_exist():
    named = set(re.findall(r"`([\w/]+(?:\.py|/))`", page("architecture.md")))
    folders = [ROOT, *(ROOT / name for name in ("common", "encoder"))]
    assert len(named) > 80
    assert [name for name in named if not any((each / name).exists() for each in folders)] == []
