from random import Random

from svmc.common.buffers.workspace import Workspace
from svmc.common.syntax.coder import Role
from svmc.conformance import suite
from svmc.conformance.generation.choices import DecisionOdds
from svmc.conformance.generation.generator import (
    FrameGenerator,
    random_order,
    random_sequence,
    random_stream,
)


def test_a_seed_gives_one_valid_stream():
    assert random_stream(5) == random_stream(5) != random_stream(6)
    assert len(suite.decode(random_stream(5)).md5) >= 2


def test_the_reader_finds_every_choice_that_the_writer_made(monkeypatch):
    cells, save_contexts = {Role.READ: [], Role.WRITE: []}, Workspace.save_contexts

    def record(workspace):
        cells[workspace.coding.coder.role].append(workspace.cells.tobytes())
        save_contexts(workspace)

    monkeypatch.setattr(Workspace, "save_contexts", record)
    for seed in range(40):
        rng = Random(seed)
        generator = FrameGenerator(random_sequence(rng, 80), rng, DecisionOdds(wild=0.3), noise=0)
        generator.frames(random_order(rng, 4))
        written = iter(cells[Role.WRITE])  # a reader leaves nothing of a frame that is not kept
        assert all(read in written for read in cells[Role.READ]), seed
    assert len(cells[Role.READ]) > 160  # 187 of the 200 pictures are kept
