"""The core's tables for an inspector, beside what Python's own analysis says."""

import io

import numpy as np
import pytest
from svmc.common.syntax.coder import BIT, Element, TraceEntry
from svmc.conformance.bare_host import BareHost
from svmc.conformance.suite import load_vectors
from svmc.decoder.analysis import MODE_NAMES
from svmc.decoder.core.driver import Event
from svmc.decoder.core.inspection import BlockRow
from svmc.decoder.reader import Reader

SIDE_DATA = {"filter_set", "motion_table", "wiener_set", "wiener_tile"}
OPENERS = {"split", "cr_skip", "skip", "intra", "direction", "block_copy"}


def rows(record, start, count):
    return (record * count).from_address(start.address)


def check_block(row, block, links):
    for name in ("x", "y", "width", "height", "skip", "merge", "field_transform", "qp", "filter"):
        assert getattr(row, name) == block[name], name
    assert (MODE_NAMES.index("cr") if row.replenish else row.mode) == block["mode"]
    found = [
        (row.first_offset, row.first_x, row.first_y),
        (row.second_offset, row.second_x, row.second_y),
    ]
    assert found[: row.vector_count] == [
        (links[reference].offset, *np.rint(16 * vector))
        for reference, vector in zip(block["reference"], block["vector"], strict=True)
        if reference >= 0
    ]


@pytest.mark.parametrize(
    "name", ["encoded-maif", "encoded-gmc-cr", "encoded-motion-table", "field-pictures-bff"]
)
def test_the_tables_agree_with_pythons_analysis(name):
    stream = next(vector.stream for vector in load_vectors() if vector.name == name)
    with Reader(io.BytesIO(stream)) as reader:
        frames = {frame.number: frame for frame in reader.decode(trace=True)}
    host = BareHost()
    host.driver.inspects = True
    inspection = host.driver.inspection
    for _ in filter(Event.INSPECTED.__eq__, host.events(stream)):
        frame = frames.pop(host.driver.frame_packet.number)
        blocks = rows(BlockRow, inspection.blocks, inspection.block_count)
        notes = [
            (Element(note.element).name.lower(), note.value, note.bits / BIT)
            for note in rows(TraceEntry, inspection.notes, inspection.note_count)
        ]
        pictures = inspection.pictures[: inspection.picture_count]
        for row, picture, header in zip(
            pictures, frame.analysis, frame.header.pictures, strict=True
        ):
            assert notes[row.note_start : row.note_end] == picture.trace
            assert (row.qp, row.future_count > 0) == (picture.qp, picture.kind == "B")
            own_notes = []
            for found, block in zip(
                blocks[row.block_start : row.block_end], picture.blocks, strict=True
            ):
                check_block(found, block, header.links)
                own_notes += notes[found.note_start : found.note_end]
                assert notes[found.note_start][0] in OPENERS
            assert own_notes == [note for note in picture.trace if note[0] not in SIDE_DATA]
    assert not frames
