"""Prediction of interlaced video: against the paper's equations, and against a scene's truth."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from svmc.common.buffers.frames import StoredFrame
from svmc.common.buffers.workspace import Workspace
from svmc.common.dsp.blocks import BLOCK
from svmc.common.dsp.intra import DIRECTIONS
from svmc.common.picture.deblocking import deblock_bands
from svmc.common.picture.intra import ChromaMode, predict_unit
from svmc.common.picture.motion.filter_sets import Interpolation, build_taps
from svmc.common.picture.motion.inter import predict_inter
from svmc.common.picture.state import Hypothesis, Mode, Modes, Motion, Node
from svmc.common.picture.tree import UnitLayout
from svmc.common.syntax.coding import Coding
from svmc.common.syntax.headers import PictureHeader, link_pictures, structures
from svmc.common.syntax.sequence_header import Profile, SequenceHeader
from svmc.common.video import Chroma, FieldOrder, VideoFormat
from svmc.jit.language import pointer
from svmc_equations import Paper

SIDE = 192
MODES = [mode for mode in Mode if mode not in (Mode.INTRA, Mode.GMC)]
WITH_DMV = (Mode.DPMC, Mode.MSMC, Mode.MNMC)
each_mode = pytest.mark.parametrize("mode", MODES, ids=lambda mode: mode.name)
each_order = pytest.mark.parametrize(
    "order", [FieldOrder.TOP_FIRST, FieldOrder.BOTTOM_FIRST], ids=lambda order: order.value
)
FRAMES_BACK = (1, 2, 3, -1, -2)


class Bench:
    """A picture with the frame `frames_back` before it as its reference."""

    def __init__(self, order, frames_back=1, chroma=Chroma.YUV420, field=None, **profile):
        video = VideoFormat(width=SIDE, height=SIDE, bit_depth=10, chroma=chroma, field_order=order)
        flags = frozenset({"field", "field-pictures", "fine-vectors", "deblock"})
        sequence = SequenceHeader(format=video, flags=flags, profile=Profile(**profile))
        self.video, self.first_parity = video, int(order is FieldOrder.BOTTOM_FIRST)
        self.reference, self.target = StoredFrame(sequence, []), StoredFrame(sequence, [])
        pictures, place = structures(sequence.format.field_order, field is not None), field or 0
        links = link_pictures(pictures, place, (-frames_back,))
        self.header = PictureHeader(
            structure=pictures[place], scan=sequence.format.field_order, links=links
        )
        self.workspace = Workspace(
            self.header, self.target, {-frames_back: self.reference}, Coding(), []
        )
        self.picture = self.workspace.picture
        build_taps(self.picture)

    def shifts(self, plane):
        return self.video.chroma.shifts if plane else (0, 0)

    def place(self, node, plane):
        """The columns and rows of a block."""
        starts, logs = (node.x, node.y), (node.log_width, node.log_height)
        axes = zip(starts, logs, self.shifts(plane), strict=True)
        return [(start >> shift) + np.arange(1 << log >> shift) for start, log, shift in axes]

    def predict(self, node, plane, mode, first, second=None):
        motion, block = Motion(mode=mode), np.zeros((BLOCK, BLOCK), np.int16)
        motion.hypotheses[0], motion.hypotheses[1] = first, second or Hypothesis(reference=-1)
        predict_inter(pointer(block), BLOCK, self.picture, node, motion, plane)
        columns, rows = self.place(node, plane)
        return block[: len(rows), : len(columns)]


def fill_with_noise(frame, rng):
    for plane in frame.buffer.planes:
        plane[:] = rng.integers(0, 1024, plane.shape)


@each_mode
@each_order
def test_a_mode_follows_its_equations(mode, order):
    rng = np.random.default_rng(mode)
    for frames_back, chroma in itertools.product(FRAMES_BACK, list(Chroma)[1:]):
        bench = Bench(order, frames_back, chroma, interpolation=Interpolation.BILINEAR)
        fill_with_noise(bench.reference, rng)
        for plane in (0, 0, 0, 1, 1, 2):
            x, y = rng.integers(0, 3, 2) * 64  # at the picture's edges too
            node = Node(x=x, y=y, log_width=rng.integers(3, 7), log_height=rng.integers(3, 7))
            # In these steps no scaled vector and no first pass is rounded, so the match is exact.
            shifts = np.array(bench.shifts(plane))
            step = 4 * abs(frames_back) << shifts
            mv, other = rng.integers(-40, 41, (2, 2)) * step
            dmv, opposites = rng.integers(-1, 2, 2) * (mode in WITH_DMV), rng.integers(0, 2, 2)
            extra = other if mode == Mode.FIELD else dmv
            hypothesis = Hypothesis(x=mv[0], y=mv[1], x2=extra[0], y2=extra[1])
            hypothesis.opposite = opposites @ [1, 2] * (mode == Mode.FIELD)

            unit = np.array([Fraction(1, 16 << int(shift)) for shift in shifts])
            paper = Paper(
                bench.reference.buffer.planes[plane],
                bench.first_parity,
                frames_back,
                *bench.place(node, plane),
            )
            half_steps = dmv * [8, 16]  # half a sample, and half a line of a field
            vectors = (unit * v.tolist() for v in (mv, half_steps, other))
            np.testing.assert_array_equal(
                bench.predict(node, plane, mode, hypothesis),
                paper.predict(mode.name, *vectors, opposites),
                f"{frames_back=} {chroma} {plane=} {mv=} {extra=}",
            )


def film(bench, frame, speed, slip=0):
    """The planes of a frame of slanted waves, which move by `speed` luma samples in each field.

    `slip` moves the field that is nearer to frame 0 by that many frame lines.
    """
    planes = []
    for plane, shape in enumerate(bench.video.plane_shapes):
        y, x = np.ogrid[: shape[0], : shape[1]]
        time = 2 * frame + (y + bench.first_parity) % 2
        y = y + slip * (time % 2 == (frame < 0))
        shift_x, shift_y = bench.shifts(plane)
        u, v = x - speed[0] * time / 2**shift_x, y - speed[1] * time / 2**shift_y
        u, v = u.astype(np.float32), v.astype(np.float32)
        planes.append(np.rint(512 + 300 * np.sin(v / 7 + u / 23 + plane) + 150 * np.sin(u / 9)))
    return planes


NODE = Node(x=80, y=80, log_width=5, log_height=5)
SPEEDS = [(0, 0), (1.5, 1), (-2, -1), (0.5, 2), (1, -3), (0.25, 0.5), (-0.75, -1.25), (0, 2.75)]
# Of 1023. A slip of one frame line changes the scene by up to 43.
CLOSE, WRONG = 6, 15


def scene_errors(mode, order, slip=0):
    """The worst error in each plane, for each reference and speed, with the true vectors."""
    for frames_back, speed in itertools.product(FRAMES_BACK, SPEEDS):
        # Frame prediction interpolates across fields, so it is true only for whole field lines.
        if mode == Mode.FRAME and any(speed) and speed[1] * frames_back % 2:
            continue
        bench = Bench(order, frames_back)
        bench.reference.load(film(bench, -frames_back, speed, slip))
        # The Field mode reads the other parity: one field less away, then one more.
        spans = np.array([-1, 1]) * (mode == Mode.FIELD) + 2 * frames_back
        (x, y), (x2, y2) = (-16 * np.outer(spans, speed)).astype(int)
        hypothesis = Hypothesis(x=x, y=y)
        if mode == Mode.FIELD:
            hypothesis = Hypothesis(x=x, y=y, x2=x2, y2=y2, opposite=3)
        for plane, truth in enumerate(film(bench, 0, speed)):
            columns, rows = bench.place(NODE, plane)
            error = bench.predict(NODE, plane, mode, hypothesis) - truth[np.ix_(rows, columns)]
            if slip:  # only the field that reads the slipped one as the other parity
                error = error[bench.first_parity ^ (frames_back < 0) :: 2]
            yield abs(error).max(), (frames_back, speed, plane)


@each_mode
@each_order
def test_a_mode_predicts_the_true_next_fields(mode, order):
    errors = list(scene_errors(mode, order))
    if mode == Mode.FAMC:
        # Its two lines may both miss on one side, by up to a frame line. Whole lines do not miss.
        assert max(errors)[0] < 45
        errors = [
            (error, (back, speed, _))
            for error, (back, speed, _) in errors
            if speed[1] * back % 2 == 0
        ]
    assert len(errors) >= 30
    assert max(errors)[0] <= CLOSE, max(errors)


@each_order
@pytest.mark.parametrize("mode", [Mode.FIELD, Mode.NFMC, Mode.MDMC, Mode.DPMC, Mode.MNMC], ids=str)
def test_a_wrong_parity_offset_would_fail_that(mode, order):
    """A missing offset amounts to a reference field that has slipped by one frame line."""
    assert min(scene_errors(mode, order, slip=1))[0] > WRONG


@each_order
@pytest.mark.parametrize("field", [0, 1])
def test_a_field_picture_predicts_from_either_parity(order, field):
    node = Node(x=80, y=32, log_width=5, log_height=5)
    for frames_back, speed in itertools.product(FRAMES_BACK, SPEEDS):
        bench = Bench(order, frames_back, field=field)
        bench.reference.load(film(bench, -frames_back, speed))
        bench.target.load(truths := film(bench, 0, speed))
        assert len(bench.header.links) == 2 + field
        for (index, link), plane in itertools.product(enumerate(bench.header.links), range(3)):
            x, y = (-link.distance * np.array(speed) * [16, 8]).astype(int)
            predicted = bench.predict(
                node, plane, Mode.FRAME, Hypothesis(x=x, y=y, reference=index)
            )
            columns, rows = bench.place(node, plane)
            truth = truths[plane][field ^ bench.first_parity :: 2][np.ix_(rows, columns)]
            assert abs(predicted - truth).max() <= CLOSE, (speed, link, plane)


@each_mode
def test_two_hypotheses_give_their_average(mode):
    bench = Bench(FieldOrder.TOP_FIRST)
    fill_with_noise(bench.reference, np.random.default_rng(0))
    dmv = int(mode in WITH_DMV)
    pair = Hypothesis(x=20, y=-36, x2=dmv), Hypothesis(x=-52, y=24, y2=-dmv)
    for plane in range(3):
        one, other = (bench.predict(NODE, plane, mode, hypothesis) for hypothesis in pair)
        assert np.array_equal(bench.predict(NODE, plane, mode, *pair), np.rint((one + other) / 2))


@pytest.mark.parametrize("parity", [0, 1])
@pytest.mark.parametrize(("plane", "chroma_mode"), [(0, 0), *((1, mode) for mode in ChromaMode)])
def test_intra_prediction_of_a_field_reads_only_that_field(parity, plane, chroma_mode):
    bench, rng = Bench(FieldOrder.TOP_FIRST), np.random.default_rng(0)
    fill_with_noise(bench.target, rng)
    place = Node(x=32, y=16, log_width=4, log_height=3, beyond_right=16, beyond_bottom=8)

    def predictions():
        blocks = np.zeros((DIRECTIONS, BLOCK, BLOCK), np.int16)
        for direction, block in enumerate(blocks):
            modes, layout = Modes(chroma_mode=chroma_mode), UnitLayout(plane=plane, field=1)
            modes.cell.direction = direction
            predict_unit(pointer(block), bench.picture, modes, layout, place, parity)
        return blocks[:, :8, :16]

    def changes_with(changed_parity):
        before = predictions()
        for samples in bench.target.buffer.planes:
            samples[changed_parity::2] = rng.integers(0, 1024, samples[::2].shape)
        return (predictions() != before).any(axis=(1, 2))

    assert not changes_with(1 - parity).any()
    assert changes_with(parity).all()


def deblocked(planes, mode, field_transform):
    """As 16×16 blocks that all have a residual."""
    bench = Bench(FieldOrder.TOP_FIRST)
    bench.target.load(planes)
    cells = bench.workspace.cells
    cells[:] = np.zeros((), cells.dtype)
    cells["log_width"], cells["log_height"], cells["coded"], cells["qp"] = 4, 4, 7, 45
    cells["motion"]["mode"], cells["field"] = mode, field_transform
    deblock_bands(bench.picture, 0, bench.workspace.bands)
    return [plane.copy() for plane in bench.target.buffer.planes]


@pytest.mark.parametrize("parity", [0, 1])
@pytest.mark.parametrize(
    ("mode", "field_transform", "apart"),
    [
        (Mode.INTRA, True, True),
        (Mode.FRAME, True, True),
        *((mode, False, True) for mode in MODES[1:]),
        (Mode.FRAME, False, False),
    ],
)
def test_deblocking_keeps_a_field_blocks_fields_apart(parity, mode, field_transform, apart):
    rng = np.random.default_rng(0)
    blocky = [
        rng.integers(500, 530, (side // 8, side // 8)).repeat(8, axis=0).repeat(8, axis=1)
        for side in (SIDE, SIDE // 2, SIDE // 2)
    ]
    changed = [plane.copy() for plane in blocky]
    for plane in changed:
        plane[1 - parity :: 2] += rng.integers(-9, 10, plane[::2].shape)
    results = (deblocked(planes, mode, field_transform) for planes in (blocky, changed))
    for source, one, other in zip(blocky, *results, strict=True):
        assert not np.array_equal(one[parity::2], source[parity::2])
        assert np.array_equal(one[parity::2], other[parity::2]) == apart
