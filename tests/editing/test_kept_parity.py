"""Editing keeps or adds parity, and that parity mends the new file."""

from pathlib import Path
from random import Random

import pytest
import svmc
import tapes
from recordings import svmc as command

PERCENT = 20
SECTOR = 4096


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Long enough for most of its packets to be copied in bulk."""
    path = tmp_path_factory.mktemp("parity") / "plain.svmc"
    return tapes.make_tape(path, 80, content="held", crf=30)


@pytest.fixture(scope="module")
def protected(plain):
    path = plain.with_name("protected.svmc")
    assert command("edit", plain, "-o", path, "--protect", PERCENT) == 0
    return path


EDITS = {
    "cut": lambda tape, plain, out: [svmc.cut(tape, out, start=3, end=77)],
    "join": lambda tape, plain, out: [svmc.join([plain, tape], out)],
    "split": lambda tape, plain, out: svmc.split(tape, out, at=37),
    "edit": lambda tape, plain, out: [svmc.edit(tape, out, title="Party")],
    "protect": lambda tape, plain, out: [svmc.edit(plain, out, protect=PERCENT)],
}


@pytest.mark.parametrize("name", EDITS)
def test_the_new_file_survives_a_lost_sector(name, protected, plain, tmp_path):
    rng = Random(name)
    for made in EDITS[name](protected, plain, tmp_path / "new"):
        path = Path(made.path)
        with svmc.open(path) as video:
            assert video.protection == PERCENT
        whole = path.read_bytes()
        for start in (0, rng.randrange(len(whole) - SECTOR), len(whole) - SECTOR):
            path.write_bytes(whole[:start] + bytes(SECTOR) + whole[start + SECTOR :])
            assert svmc.repair(path, tmp_path / "mended.svmc", overwrite=True).exact
            assert (tmp_path / "mended.svmc").read_bytes() == whole


def test_added_parity_is_what_an_encode_would_write(protected, tmp_path):
    born = tapes.make_tape(tmp_path / "a.svmc", 80, content="held", crf=30, protect=PERCENT)
    assert protected.read_bytes() == born.read_bytes()


def test_a_file_without_parity_gets_none(plain, tmp_path):
    svmc.cut(plain, tmp_path / "part.svmc", start=20)
    with svmc.open(tmp_path / "part.svmc") as video:
        assert video.protection == 0


def test_damage_is_mended_on_the_way_and_parity_can_be_removed(protected, plain, tmp_path):
    rotten = tmp_path / "rotten.svmc"
    rotten.write_bytes(protected.read_bytes())
    done = svmc.edit(tapes.damaged(rotten, which=20), tmp_path / "new.svmc", protect=0)
    assert "mended" in done.warnings[0]
    assert (tmp_path / "new.svmc").read_bytes() == plain.read_bytes()
