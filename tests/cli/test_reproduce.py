"""svmc reproduce, and the plumbing of the experiments."""

import os
import re

import pytest
from PIL import Image
from svmc.cli.main import run
from svmc.common.video import FieldOrder, VideoFormat
from svmc.lab.footage import generate
from svmc.lab.papers import clips
from svmc.media.sinks import open_sink


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def film(name, frames=4, **format):
    video = VideoFormat(width=96, height=64, **format)
    with open_sink(name, video, overwrite=False, inputs=()) as write:
        for frame in generate(video, frames, noise=2):
            write(frame)
    return name


def row(text, table, clip):
    line = re.search(rf"{table}.*?^\| {clip} (.*?)$", text, re.DOTALL | re.MULTILINE)
    return [cell.strip() for cell in line[1].split("|")[1:-1]]


def test_svmc_prints_its_tables_and_the_modes_gain(capsys):
    assert run(["reproduce", "svmc", film("bus.y4m", field_order=FieldOrder.TOP_FIRST)]) == 0
    text = capsys.readouterr().out
    assert re.findall(r"^Table (\d)", text, re.MULTILINE) == list("124456")
    gain, published = row(text, "Table 5", "bus")[-1].split()
    assert float(gain) > 0 and published == "(+1.29)"
    shares = [float(cell.split()[0]) for cell in row(text, "Table 6", "bus")]
    assert sum(shares) == pytest.approx(100, abs=2.5)
    with Image.open("svmc.png") as plot:
        assert plot.width > 400


def test_maif_sets_a_known_clip_beside_the_paper(capsys):
    assert run(["reproduce", "maif", film("Mobile.y4m", bit_depth=10), "-o", "a.svg"]) == 0
    cells = row(capsys.readouterr().out, "Table 1", "Mobile")
    assert [cell.split()[1:] for cell in cells] == [
        ["(6.4)"],
        ["(11.8)"],
        ["(17.9)"],
        ["(18.6)"],
    ]
    assert sorted(os.listdir()) == ["Mobile.y4m", "a.svg"]


def test_without_a_clip_it_films_some_and_says_so(capsys, monkeypatch):
    monkeypatch.setattr(clips, "CIF", VideoFormat(width=64, height=48))
    assert run(["reproduce", "intra-skip", "--frames", "4"]) == 0
    out, err = capsys.readouterr()
    assert "generated footage" in err and "generated pan (4 frames)" in out
    assert float(row(out, "Table 2", "generated pan")[1]) > 0


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["mpeg"], 2, "unknown paper"),
        (["maif", "absent.y4m"], 1, "does not exist"),
        (["maif", "one.y4m"], 1, "two frames"),
        (["svmc", "two.y4m"], 1, "is progressive"),
        (["maif", "two.y4m", "-o", "plot.txt"], 2, "must end in"),
        (["maif", "two.y4m", "-o", "old.png"], 1, "exists"),
        (["maif", "two.y4m", "--frames", "1"], 2, "--frames"),
    ],
)
def test_mistakes_get_one_line_and_leave_no_file(arguments, status, cause, capsys):
    film("one.y4m", 1), film("two.y4m", 2), film("old.y4m", 1)
    os.rename("old.y4m", "old.png")
    assert run(["reproduce", *arguments]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and len(os.listdir()) == 3
