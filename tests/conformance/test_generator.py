import io
from random import Random

from svmc.common.buffers.workspace import Workspace
from svmc.common.headers.formats import STREAM_TOOLS
from svmc.conformance import suite
from svmc.conformance.generation.choices import DecisionOdds
from svmc.conformance.generation.generator import (
    FrameGenerator,
    assorted_stream,
    random_order,
    random_sequence,
    random_stream,
)
from svmc.decoder.frame import FrameDecoder
from svmc.decoder.reader import Reader


def test_a_seed_gives_one_valid_stream():
    assert random_stream(5) == random_stream(5) != random_stream(6)
    assert len(suite.decode(random_stream(5)).md5) >= 2


def test_a_few_assorted_streams_have_every_tool_and_both_new_formats():
    sequences = [Reader(io.BytesIO(assorted_stream(seed))).sequence for seed in range(16)]
    assert {sequence.version for sequence in sequences} == {2, 3}
    assert {tool for sequence in sequences for tool in sequence.flags} == set(STREAM_TOOLS)


def test_the_reader_finds_every_choice_that_the_writer_made(monkeypatch):
    written, read = [], []
    save_contexts, parse = Workspace.save_contexts, FrameDecoder.parse

    def note_written(workspace):
        written.append(workspace.cells.tobytes())
        save_contexts(workspace)

    def note_read(*arguments):
        parsed = parse(*arguments)
        read.extend(p.scratch.cells[: p.coding.picture.rows].tobytes() for p in parsed.pictures)
        return parsed

    monkeypatch.setattr(Workspace, "save_contexts", note_written)
    monkeypatch.setattr(FrameDecoder, "parse", note_read)
    for seed in range(40):
        rng = Random(seed)
        generator = FrameGenerator(random_sequence(rng, 80), rng, DecisionOdds(wild=0.3), noise=0)
        generator.frames(random_order(rng, 4))
        assert read == written, seed
    assert len(read) > 160
