"""What a picture was made of: its blocks, its side data, and where its bits went."""

from dataclasses import dataclass

import numpy as np

from ..common.buffers.workspace import PictureScratch
from ..common.dsp.interpolation import TAP_BITS, TAPS
from ..common.picture.state import MAX_FILTERS, PHASES, TABLE_SIDE, Mode
from ..common.syntax.coder import BIT, Element, Log, TraceEntry
from ..common.syntax.coding import Coding
from ..common.syntax.headers import PictureHeader, Structure
from ..jit.language import dtype_of, pointer, view

MODE_NAMES = (*(mode.name.lower() for mode in Mode), "cr")
BLOCK_TYPE = np.dtype([
    ("x", "i2"), ("y", "i2"), ("width", "i2"), ("height", "i2"), ("mode", "u1"), ("skip", "?"),
    ("merge", "?"), ("field_transform", "?"), ("qp", "u1"), ("filter", "u1"),
    ("reference", "i1", 2), ("vector", "f4", (2, 2)),
])  # fmt: skip
KINDS_OF_SYNTAX = {
    "partition": "SPLIT WEDGE",
    "modes": "CR_SKIP SKIP INTRA MERGE CANDIDATE REFINEMENT MODE BI_PREDICTION REFERENCE FILTER",
    "intra directions": "DIRECTION CHROMA_MODE BLOCK_COPY",
    "vectors": "NUDGE TABLE_ROW COARSENESS PREDICTOR FIELD_SELECT VECTOR DMV AFFINE SLOPE",
    "transforms": "RESIDUAL FIELD_TRANSFORM TRANSFORM_SPLIT QP_CHANGE CODED TRANSFORM_KIND "
    "ROTATION",
    "coefficients": "LAST_POSITION GROUP LEVEL PALETTE SAMPLES",
    "filter sets": "FILTER_SET",
    "motion table": "MOTION_TABLE",
    "wiener filter": "WIENER_SET WIENER_TILE",
    "neural filter": "NEURAL_STRENGTH",
}
_NOTES_PER_CELL = 320  # a level for each of 3 × 64 samples, and more than the other syntax needs
_NOTES_OF_SIDE_DATA = 1024


@dataclass(frozen=True, kw_only=True, eq=False)
class PictureAnalysis:
    """Positions and vectors are in the picture's own samples: field lines in a field picture."""

    structure: Structure
    kind: str  # "I", "P" or "B"
    qp: int
    bits: dict[str, float]  # by kind of syntax
    blocks: np.ndarray  # a row for each block; `mode` indexes MODE_NAMES, and `filter` 0 is fixed
    filter_set: np.ndarray  # [filter, axis, tap]: the half-sample taps
    motion_table: np.ndarray  # [row, axis]: samples per frame
    trace: list[tuple[str, int, float]]  # each syntax element's name, value and bits


def bits_by_kind(log: Log) -> dict[str, float]:
    return {
        kind: sum(log.bits[Element[name]] for name in elements.split()) / BIT
        for kind, elements in KINDS_OF_SYNTAX.items()
    }


def named_notes(notes: np.ndarray) -> list[tuple[str, int, float]]:
    names = [element.name.lower() for element in Element]
    return [(names[element], value, bits / BIT) for element, value, bits in notes.tolist()]


class Inspector:
    """Switches on the coder's log before a picture is parsed, and reads it afterwards."""

    def __init__(
        self, header: PictureHeader, coding: Coding, scratch: PictureScratch, trace: bool
    ) -> None:
        self._header = header
        self._coding = coding
        self._scratch = scratch
        cells = coding.picture.rows * coding.picture.columns
        capacity = cells * _NOTES_PER_CELL + _NOTES_OF_SIDE_DATA if trace else 0
        self._notes = np.empty(capacity, dtype_of(TraceEntry))
        coder = coding.coder
        coder.logging = True
        coder.log.notes = pointer(self._notes)
        coder.log.capacity = self._notes.size

    def analysis(self, blocks: int) -> PictureAnalysis:
        header = self._header
        picture = self._coding.picture
        log = self._coding.coder.log
        filters = picture.side.filters.count if header.links else 0
        taps = view(picture.taps).reshape(MAX_FILTERS, 2, PHASES, TAPS)
        rows = view(picture.side.table.rows)[: picture.side.table.count * picture.table_used]
        return PictureAnalysis(
            structure=header.structure,
            kind=header.kind,
            qp=header.qp,
            bits=bits_by_kind(log),
            blocks=self._blocks(blocks, filters > 0),
            filter_set=taps[:filters, :, PHASES // 2] / (1 << TAP_BITS),
            motion_table=(np.stack(np.divmod(rows, TABLE_SIDE), axis=1) - TABLE_SIDE // 2) / 2,
            trace=named_notes(self._notes[: log.count]),
        )

    def _blocks(self, count: int, adaptive_filters: bool) -> np.ndarray:
        parsed = self._scratch.entries(count)
        node = parsed["node"]
        modes = parsed["modes"]
        cell = modes["cell"]
        motion = modes["cell"]["motion"]
        blocks = np.zeros(len(parsed), BLOCK_TYPE)
        blocks["x"], blocks["y"] = node["x"], node["y"]
        blocks["width"], blocks["height"] = 1 << node["log_width"], 1 << node["log_height"]
        blocks["mode"] = np.where(modes["replenish"], MODE_NAMES.index("cr"), motion["mode"])
        blocks["skip"] = cell["skip"]
        blocks["merge"] = modes["merge"]
        blocks["field_transform"] = cell["field"]
        blocks["qp"] = cell["qp"]
        blocks["filter"] = (motion["filter"] + 1) * (
            adaptive_filters & (motion["mode"] != Mode.INTRA)
        )
        hypotheses = motion["hypotheses"]
        blocks["reference"] = hypotheses["reference"]
        blocks["vector"] = np.stack([hypotheses["x"], hypotheses["y"]], axis=-1) / PHASES
        return blocks
