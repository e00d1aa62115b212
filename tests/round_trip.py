"""Generated clips, and a trip through the encoder and the frame decoder without a container."""

import numpy as np
from svmc.common.output.arrays import visible_planes
from svmc.common.output.pulldown import Weaver
from svmc.common.syntax.headers import FrameHeader, SequenceHeader
from svmc.common.video import Frame
from svmc.decoder.frame import FrameDecoder
from svmc.encoder.opening import open_encoder

CONTENTS = ("texture", "zoom", "noise", "extremes", "flat", "cuts", "fade", "held", "text")


def _texture(video, count, rng, zoom=0.0):
    """Waves that move from field to field, behind a square that moves its own way."""
    waves, speeds = rng.uniform(-1, 1, (2, 6, 3)), rng.uniform(-3, 3, (2, 2))
    late_parity = video.field_order.value == "tff"

    def plane(index, shape, number):
        y, x = np.mgrid[: shape[0], : shape[1]].astype(np.float32)
        time = number + (y % 2 == late_parity) / 2 * video.interlaced
        y, x = y * video.height / shape[0], x * video.width / shape[1]
        layers = []
        for layer, (across, down) in zip(waves, speeds, strict=True):
            u, v = (x + across * time) * (1 + zoom * time), (y + down * time) * (1 + zoom * time)
            layers.append(sum(np.sin(u * a + v * b + 3 * c * (index + 1)) for a, b, c in layer))
        inside = (abs(x - 20 - 2 * time) < 12) & (abs(y - 20) < 12)
        return 0.5 + np.where(inside, *layers) / 8 + rng.normal(0, 0.004, shape)

    shapes = list(enumerate(video.plane_shapes))
    return [[plane(index, shape, number) for index, shape in shapes] for number in range(count)]


def _extremes(shape, rng):
    """Black and white, in patches from one sample to the whole picture."""
    y, x = (np.arange(side) >> rng.integers(0, 7) for side in shape)
    return rng.integers(0, 2, shape)[np.ix_(y, x)]


def _text(video, count, rng):
    """Lines of a few glyphs on a plain page, which now and then jumps."""
    glyphs = np.pad(rng.random((6, 7, 5)) < 0.4, ((0, 0), (2, 2), (1, 1))) * rng.choice(
        [0.5, 0.8], (6, 1, 1)
    )
    letters = rng.integers(0, 6, (video.height // 11 + 5, video.width // 7 + 1))
    page = 0.9 - glyphs[letters].swapaxes(1, 2).reshape(11 * len(letters), -1)
    tops = rng.choice([0, 0, 0, 11, 30], count)
    return [
        [page[top : top + rows, :columns] for rows, columns in video.plane_shapes] for top in tops
    ]


def make_clip(content, video, count, seed=0):
    rng, peak = np.random.default_rng(seed), (1 << video.bit_depth) - 1
    if content in ("texture", "zoom"):
        pictures = _texture(video, count, rng, 0.01 * (content == "zoom"))
    elif content == "fade":  # through black, and on into white
        gains = abs(np.arange(count) - 2) / 5
        pictures = [
            [p * gain for p in planes]
            for planes, gain in zip(_texture(video, count, rng), gains, strict=True)
        ]
    elif content == "held":
        pictures = [p for p in _texture(video, count, rng) for _ in range(rng.integers(1, 5))][
            :count
        ]
    elif content == "text":
        pictures = _text(video, count, rng)
    elif content == "cuts":
        pictures = [p for _ in range(0, count, 9) for p in _texture(video, 9, rng)][:count]
    else:
        level = rng.choice([0, 0.5, 1])
        draw = {
            "noise": rng.random,
            "extremes": lambda shape: _extremes(shape, rng),
            "flat": lambda shape: np.full(shape, level),
        }[content]
        pictures = [[draw(shape) for shape in video.plane_shapes] for _ in range(count)]
    return [
        Frame(tuple(np.rint(plane.clip(0, 1) * peak).astype(video.dtype) for plane in planes), n)
        for n, planes in enumerate(pictures)
    ]


def encode(video, settings, frames):
    """The sequence header's bytes, and the encoded frames in coding order."""
    encoder = open_encoder(video, settings, keep_recon=True)
    try:
        encoded = [result for frame in frames for result in encoder.push(frame)]
        return encoder.header.to_bytes(), encoded + encoder.flush()
    finally:
        encoder.close()


def decode(header_bytes, encoded):
    """Yields each frame's planes, keeping no more references than the headers ask for."""
    sequence, held = SequenceHeader.parse(header_bytes), {}
    decoder = FrameDecoder(sequence)
    for coded in (result.coded for result in encoded):
        header = FrameHeader.parse(sequence, coded.data)
        references = {offset: held[coded.number + offset] for offset in header.references}
        held[coded.number] = stored = decoder.decode(header, coded.data, references)
        held = {coded.number + offset: held[coded.number + offset] for offset in header.retained}
        yield visible_planes(stored)


def check_round_trip(video, settings, frames):
    """Returns the encoded frames."""
    header, encoded = encode(video, settings, frames)
    assert sorted(result.coded.number for result in encoded) == list(range(len(frames)))
    stored, weaver = {}, Weaver()
    for result, planes in zip(encoded, decode(header, encoded), strict=True):
        stored[result.coded.number], where = (result, planes), f"frame {result.coded.number}"
        for plane, recon in zip(planes, result.recon.planes, strict=True):
            np.testing.assert_array_equal(plane, recon, where, strict=True)
            assert plane.max() < 1 << video.bit_depth
    errors = np.zeros(len(video.plane_shapes), np.int64)
    for number, source in enumerate(frames):
        result, planes = stored[number]
        pairs = zip(weaver.show(planes, result.coded.key, result.lends), source.planes, strict=True)
        errors += [np.square(a.astype(np.int64) - b).sum() for a, b in pairs]
        assert result.coded.timestamp == source.timestamp
    assert np.sum([result.squared_errors for result in encoded], 0).tolist() == errors.tolist()
    assert not (settings.lossless and errors.any())
    return encoded
