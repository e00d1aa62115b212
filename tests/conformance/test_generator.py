from random import Random

from svmc.common.syntax.coder import Role
from svmc.common.workspace import Workspace
from svmc.conformance import suite
from svmc.conformance.choices import Temper
from svmc.conformance.generator import FrameGenerator, random_order, random_sequence, random_stream


def test_a_seed_gives_one_valid_stream():
    assert random_stream(5) == random_stream(5) != random_stream(6)
    assert len(suite.decode(random_stream(5)).md5) >= 2


def test_the_reader_finds_every_choice_that_the_writer_made(monkeypatch):
    cells, finish = {Role.READ: [], Role.WRITE: []}, Workspace.finish

    def record(workspace, kept):
        cells[workspace.coding.coder.role].append(workspace.cells.tobytes())
        finish(workspace, kept)

    monkeypatch.setattr(Workspace, "finish", record)
    for seed in range(40):
        rng = Random(seed)
        generator = FrameGenerator(random_sequence(rng, 80), rng, Temper(wild=0.3), noise=0)
        generator.frames(random_order(rng, 4))
        assert cells[Role.READ] == cells[Role.WRITE], seed
    assert len(cells[Role.READ]) > 160
