"""svmc reproduce all: the choice of clips, and the page."""

import base64
import io
import os
import re
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image
from svmc.cli.commands.reproduce import PAPERS
from svmc.cli.main import run
from svmc.common.video import FieldOrder, VideoFormat
from svmc.encoder.tools.tables import builders
from svmc.lab import footage
from svmc.lab.papers import clips, intra_skip
from svmc.lab.papers.folder import find_clips
from svmc.media.sinks import open_sink


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def film(name, frames, width=64, **format):
    video = VideoFormat(width=width, height=48, **format)
    with open_sink(name, video, overwrite=False, inputs=()) as write:
        for frame in footage.generate(video, frames, noise=2):
            write(frame)


def test_the_page_has_every_paper_and_says_where_the_footage_is_generated(capsys, monkeypatch):
    monkeypatch.setattr(clips, "CIF", VideoFormat(width=64, height=48))
    monkeypatch.setattr(footage, "SCENES", {"pan": footage.SCENES["pan"]})
    monkeypatch.setattr(builders, "GENERATIONS", 2)
    film("foreman & co.y4m", 3)
    assert run(["reproduce", "all", ".", "--frames", "3"]) == 0
    assert "gmc-cr runs on generated footage" in capsys.readouterr().err
    page = Path("papers.html").read_text("utf-8")
    sections = dict(zip(PAPERS, page.split("<h2")[1:], strict=True))
    generated = [paper for paper, text in sections.items() if "ran on generated footage" in text]
    assert generated == ["svmc", "motion-table", "gmc-cr"]
    assert "foreman &amp; co" in sections["intra-skip"] and "(91.6)" in sections["intra-skip"]
    assert not re.search(r"\bnan\b", re.sub(r"base64,.*", "", page))
    for text in sections.values():
        assert re.search(r"<td class=(reproduced|smaller|not-reproduced)>", text)
        picture = base64.b64decode(re.search(r'base64,(.*?)"', text)[1])
        assert Image.open(io.BytesIO(picture)).width > 400


def test_the_clip_with_the_right_scan_the_nearest_size_and_most_frames_is_taken():
    film("foreman-a.y4m", 2, width=96)
    film("Foreman-b.y4m", 3, width=96)
    film("foreman-small.y4m", 4)
    film("foreman-woven.y4m", 4, width=128, field_order=FieldOrder.TOP_FIRST)
    film("other.y4m", 4, width=128)
    Path("foreman.txt").write_text("a note")
    experiment = replace(intra_skip.EXPERIMENT, footage=("foreman", "-b", "absent"), size=(128, 48))
    warnings = []
    assert [clip.name for clip in find_clips(Path(), experiment, 4, warnings.append)] == [
        "Foreman-b"
    ]
    assert len(warnings) == 1 and "foreman.txt" in warnings[0]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["absent"], 1, "does not exist"),
        (["old.html"], 1, "is not a folder"),
        ([".", "."], 2, "one folder"),
        (["-o", "plot.png"], 2, "must end in .html"),
        (["-o", "old.html"], 1, "exists"),
    ],
)
def test_mistakes_get_one_line_and_leave_no_file(arguments, status, cause, capsys):
    Path("old.html").write_text("old")
    assert run(["reproduce", "all", *arguments]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and os.listdir() == ["old.html"]
