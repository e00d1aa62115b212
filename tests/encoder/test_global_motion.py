"""The camera's fit, the warps that are sent, and the CR skip."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from svmc.common.buffers.frames import StoredFrame
from svmc.common.headers.bits import BitCoder
from svmc.common.headers.warps import code_warps
from svmc.common.picture.state import MAX_VECTOR, WARP_BITS
from svmc.common.syntax.header_writer import HeaderWriter
from svmc.common.syntax.headers import (
    MAX_SLANT,
    FrameHeader,
    GlobalMotion,
    Link,
    PictureHeader,
    Structure,
)
from svmc.common.video import Chroma, FieldOrder, Frame, VideoFormat
from svmc.decoder.analysis import MODE_NAMES
from svmc.encoder.analysis.source import SourceFrame
from svmc.encoder.presets.recipe import make_recipe
from svmc.encoder.sequence import SequenceEncoder
from svmc.encoder.settings import Settings
from svmc.encoder.tools.background import LEAST_TH1, automatic_th1, separate
from svmc.encoder.tools.camera import Camera, fit_camera, local_vectors
from svmc.encoder.tools.global_motion import to_warp
from svmc.jit.language import pointer
from svmc.lab.papers.clips import Clip
from svmc.lab.papers.runs import paper_settings, run_codec

SIF = VideoFormat(width=352, height=240, chroma=Chroma.MONO)
SMALL = replace(SIF, width=160, height=128)
INTERLACED = replace(SMALL, field_order=FieldOrder.TOP_FIRST)
ZOOM = Camera(0.006 + 0.003j, 0.7 - 0.4j)
CR = MODE_NAMES.index("cr")


@cache
def texture(seed):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(512, 512)), 1.6)
    return ndimage.spline_filter(128 + 40 * noise / noise.std(), mode="grid-wrap")


def shoot(video, camera, time, share):
    """The backdrop moves by `camera` towards the frame before. An object covers `share`."""
    y, x = np.mgrid[: video.height, : video.width]
    points = x + 0.5 - video.width / 2 + 1j * (y + 0.5 - video.height / 2)
    time = time + (y % 2 / 2 if video.interlaced else 0)
    scale = (1 + camera.slant) ** time
    seen = scale * points + camera.shift * ((scale - 1) / camera.slant if camera.slant else time)
    carried = points - (2 + 1j) * time
    inside = np.maximum(abs(carried.real) / video.width, abs(carried.imag) / video.height)
    backdrop, thing = (
        ndimage.map_coordinates(
            texture(seed), [at.imag, at.real], mode="grid-wrap", prefilter=False
        )
        for seed, at in enumerate((seen, carried))
    )
    return np.where(inside < share**0.5 / 2, thing, backdrop).round().clip(0, 255).astype(np.uint8)


@cache
def clip(video=SMALL, camera=ZOOM, count=9, share=0.1):
    return Clip("scene", video, [Frame((shoot(video, camera, n, share),), n) for n in range(count)])


def encode(scene, settings):
    encoder = SequenceEncoder(scene.format, settings)
    encoded = [done for frame in scene.frames for done in encoder.push(frame)] + encoder.flush()
    encoder.close()
    return encoder.header, [frame.coded for frame in encoded]


def pictures(scene, settings):
    sequence, coded = encode(scene, settings)
    return [
        p for frame in coded for p in FrameHeader.parse(sequence, frame.data).pictures if p.links
    ]


def corner_miss(video, warp, camera):
    corners = (
        np.array([x * video.width + 1j * y * video.height for x in (-1, 1) for y in (-1, 1)]) / 2
    )
    slant = complex(warp.zoom, -warp.rotation) / (1 << WARP_BITS)
    sent = Camera(slant, complex(warp.pan, warp.tilt) / 16)
    return abs(sent.vectors(corners) - camera.vectors(corners)).max()


CAMERAS = [
    Camera(0.01 + 0.005j, 3.3 - 1.7j),
    Camera(-0.02 - 0.01j, -6.1 + 0.2j),
    Camera(0.001j, 0.3),
]


@pytest.mark.parametrize("preset", ["fast", "medium"])
@pytest.mark.parametrize("camera", CAMERAS)
def test_the_warp_sent_is_right_to_a_tenth_with_30_percent_moving(camera, preset):
    settings = Settings(qp=20, preset=preset, bframes=0, enable=frozenset({"gmc"}))
    (picture,) = pictures(clip(SIF, camera, 2, 0.3), settings)
    assert corner_miss(SIF, picture.warps[0], camera) < 0.1


@pytest.mark.parametrize("camera", CAMERAS[:2])
def test_the_vectors_alone_give_the_camera_to_a_tenth(camera):
    header, sources = make_recipe(SIF, Settings()).header, []
    for frame in clip(SIF, camera, 2, 0.3).frames:
        stored = StoredFrame(header, [])
        stored.load(frame.planes)
        sources.append(SourceFrame(len(sources), 0, stored))
    fit = fit_camera(*local_vectors(sources[1].motion_to(sources[0], 0), sources[1].levels[0]))
    assert corner_miss(SIF, to_warp(fit, 1 << 14, 1 << 14), camera) < 0.1


@pytest.mark.parametrize("structure", ["frame", "field"])
def test_each_reference_gets_the_warp_of_its_own_distance(structure):
    camera = Camera(0.003 + 0.002j, 0.9 + 0.6j)
    settings = Settings(qp=18, bframes=3, structure=structure, enable=frozenset({"gmc"}))
    misses = {}
    for picture in pictures(clip(INTERLACED, camera, 5), settings):
        for link, warp in zip(picture.links, picture.warps, strict=False):
            miss = corner_miss(INTERLACED, warp, camera.over(link.distance / 2))
            misses[link.distance] = max(miss, misses.get(link.distance, 0))
    assert min(misses) < 0 < max(misses)
    assert any(distance % 2 for distance in misses) == (structure == "field")
    assert max(misses.values()) < 0.3


def test_gmc_saves_bits_on_a_zoom():
    tool = frozenset({"gmc"})
    on, off = (run_codec(clip(), Settings(qp=26, **{key: tool})) for key in ("enable", "disable"))
    assert on.bits < off.bits and on.psnr > off.psnr
    assert on.mode_areas()["gmc"] > sum(on.mode_areas().values()) / 4


def test_no_warp_is_sent_where_it_cannot_pay():
    for camera in (Camera(), Camera(0j, 2 + 0j)):
        sent = pictures(clip(camera=camera, count=4, share=0), Settings(enable=frozenset({"gmc"})))
        assert len(sent) == 3 and not any(picture.warps for picture in sent)


def test_any_warps_survive_the_header():
    rng = np.random.default_rng(0)
    limits = np.array([MAX_SLANT, MAX_SLANT, MAX_VECTOR, MAX_VECTOR])
    for _ in range(100):
        links = tuple(Link(0, Structure.FRAME, int(d)) for d in rng.choice([-64, -3, 1, 2, 510], 2))
        step = 4 ** rng.integers(5)
        values = rng.integers(-limits, limits + 1, (rng.integers(3), 4)) // step * step
        warps = tuple(GlobalMotion(*row) for row in values.tolist())
        blank = PictureHeader(structure=Structure.FRAME, scan=FieldOrder.PROGRESSIVE, links=links)
        writer, read = HeaderWriter(), blank.to_record()
        code_warps(writer.coder, replace(blank, warps=warps).to_record())
        data = writer.to_bytes()
        code_warps(BitCoder(data=pointer(data), size=len(data)), read)
        assert PictureHeader.of(read).warps == warps


def test_the_separation_follows_the_paper():
    distances, errors = np.zeros((7, 7)), np.arange(49.0).reshape(7, 7) / 49
    outside = np.zeros((7, 7), bool)
    distances[3, 3], errors[3, 3] = 5, 9  # moves on its own, and GMC predicts it badly
    distances[0, 0] = 5  # a flat block's stray vector: Map2 takes it back
    errors[0, 6] = 9  # a sharp edge with the camera's vector: Map1 keeps it
    errors[3, 4] = 0.85  # under Th2 but over Th3, beside the foreground
    outside[6, 0] = True
    foreground = np.argwhere(~separate(distances, errors, outside, 1.0)).tolist()
    assert foreground == [[3, 3], [3, 4], [6, 0]]
    assert not separate(distances + 2, errors, outside, 1.0).any()


@pytest.mark.parametrize("sigma", [0.2, 0.6])
def test_th1_follows_the_scatter_of_the_vectors(sigma):
    rng = np.random.default_rng(1)
    background, foreground = rng.rayleigh(sigma, 700), rng.uniform(3, 9, 300)
    th1 = automatic_th1(np.concatenate([background, foreground]), 0.5)
    assert (background < th1).mean() > 0.97 and th1 < 4 * sigma
    assert automatic_th1(np.zeros(9), 0.5) == automatic_th1(np.full(9, 7.0), 0.5) == LEAST_TH1


def test_cr_skips_the_background_but_neither_the_object_nor_the_leading_edge():
    scene = clip(camera=Camera(0j, -1.5 + 0j), count=3)
    run = run_codec(scene, replace(paper_settings(30, ("gmc", "cr")), cr_drift="unbounded"))
    for picture in run.inter_pictures:
        skipped = (picture.blocks["mode"] == CR).reshape(8, 10)
        assert skipped.mean() > 0.5 and not skipped[:, 0].any() and not skipped[3:5, 4:6].any()


def test_the_bound_stops_the_background_from_drifting():
    settings = paper_settings(26, ("gmc", "cr"), warp_tile_log=0)
    bounded, unbounded = (
        run_codec(clip(count=16), replace(settings, cr_drift=drift))
        for drift in ("bounded", "unbounded")
    )
    assert unbounded.errors[-1, 0] > 3 * unbounded.errors[2, 0]
    assert bounded.errors[-1, 0] < unbounded.errors[-1, 0] / 2
    assert 0 < bounded.mode_areas()["cr"] < unbounded.mode_areas()["cr"]


@pytest.mark.parametrize(
    ("video", "structure"),
    [(SMALL, "auto"), (INTERLACED, "frame"), (replace(INTERLACED, width=150, height=106), "field")],
)
def test_cr_decodes_with_b_pictures_and_fields_on_any_threads(video, structure):
    scene = clip(video, count=6)
    settings = Settings(
        qp=34, preset="fast", structure=structure, enable=frozenset({"cr"}), threads=1
    )
    assert run_codec(scene, settings).mode_areas()["cr"] > 0
    assert encode(scene, settings)[1] == encode(scene, replace(settings, threads=3))[1]


@pytest.mark.parametrize("size", [(1, 1), (8, 40), (17, 9), (33, 18)])
@pytest.mark.parametrize("video", [SMALL, INTERLACED])
def test_tiny_pictures_decode(video, size):
    scene = clip(replace(video, width=size[0], height=size[1]), Camera(0j, 1.3 + 0j), 4)
    assert run_codec(scene, Settings(qp=10, enable=frozenset({"cr", "motion-table"}))).psnr > 35
