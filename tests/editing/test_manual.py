"""The manual's examples of editing run, and its page has every flag."""

import os
import re
import shlex

import pytest
import svmc
import typer
from recordings import Audio, make_recording, tones
from sample_files import ROOT
from svmc.cli.main import make_app, run
from tapes import contents_of, make_tape, with_labels

PAGE = (ROOT / "docs" / "editing.md").read_text("utf-8")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def run_lines(block):
    for line in block.splitlines():
        assert run(shlex.split(line, comments=True)[1:]) == 0, line


def test_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_tape("tape.svmc")
    (tmp_path / "chapters.txt").write_text("0:00 One\n0:01 Two\n")
    (tmp_path / "de.srt").write_text("1\n00:00:00,200 --> 00:00:00,600\nHallo\n")
    run_lines("".join(blocks(PAGE, "sh")))
    exec("".join(blocks(PAGE, "python")), {})
    assert len(contents_of("master.svmc").chapters) == 2


def test_from_a_capture_to_a_master_its_takes_and_a_phone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_recording("tape.mkv", 1, [Audio("pcm_s16le", tones(1))])
    svmc.encode("tape.mkv", "tape.svmc", lossless=True, preset="fast")
    dates = [(0, "1998-07-14 15:00:00"), (0.4, "1998-07-15 09:00:00")]
    with_labels(tmp_path / "tape.svmc", takes=dates)
    block = blocks((ROOT / "docs" / "guide.md").read_text("utf-8"), "console")[2]
    run_lines(block.replace("0:12", "0:00.12").replace("58:40", "0:00.8"))
    assert sorted(os.listdir("takes")) == [
        "master-01-1998-07-14-15-00-00.svmc",
        "master-02-1998-07-15-09-00-00.svmc",
    ]
    assert os.path.getsize("phone.mp4")
    video, *_ = svmc.verify("master.svmc", "tape.mkv").items
    assert (video.status, video.detail) == ("identical", "17 frames; the source's frames 3 to 19")


@pytest.mark.parametrize("name", ["cut", "join", "split", "edit"])
def test_the_page_has_every_flag_of(name):
    command = typer.main.get_command(make_app()).commands[name]
    names = (option.opts for option in command.params if option.opts[0][0] == "-")
    assert [opts for opts in names if not any(re.search(rf"{n}\b", PAGE) for n in opts)] == []
