"""The page's inspector, against Python's own analysis."""

import io

import numpy as np
import pytest
from streams import SMALL, frame_packets, sample
from svmc.conformance.suite import load_vectors
from svmc.decoder.analysis import MODE_NAMES
from svmc.decoder.reader import Reader
from tabs import grey_frames, stream_of

# The canvas's opacity at places that are given as shares of its sides.
OPACITIES = """(canvas, places) => places.map(([x, y]) =>
  canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data[3])"""


def analyses(data):
    """Of each frame's first picture."""
    with Reader(io.BytesIO(data)) as reader:
        return [frame.analysis[0] for frame in reader.decode(trace=True)]


def centre(block, video):
    """As shares of the picture's sides; a block may reach past them."""
    right = min(block["x"] + block["width"], video.width)
    bottom = min(block["y"] + block["height"], video.height)
    return [
        float(block["x"] + right) / 2 / video.width,
        float(block["y"] + bottom) / 2 / video.height,
    ]


def inspect(tab, data, number):
    tab.open(data)
    tab.run(f"video.currentFrame = {number}")
    tab.settle()
    tab.press("x")


def test_a_click_shows_a_blocks_syntax(tab):
    pictures = analyses(sample().data)
    inspect(tab, sample().data, 0)
    block = pictures[0].blocks[-1]
    x, y = centre(block, SMALL)
    box = tab.page.locator(".picture").bounding_box()
    tab.page.mouse.click(box["x"] + x * box["width"], box["y"] + y * box["height"])
    text = tab.text(".panel")
    assert f"Frame 0: I pictureQP {pictures[0].qp} · {len(pictures[0].blocks)} block" in text
    assert f"Block of {block['width']}×{block['height']} at {block['x']}, {block['y']}" in text
    names = tab.page.locator(".panel tbody td:first-child").all_text_contents()
    assert "direction" in names
    assert set(names) <= {name for name, _, _ in pictures[0].trace}

    tab.run("video.play()")
    tab.until("video.ended && video.currentFrame === 39")
    assert f"Frame 39: {pictures[39].kind} pictureQP {pictures[39].qp}" in tab.text(".panel")


@pytest.mark.parametrize(
    ("name", "key", "is_tinted"),
    [
        ("encoded-gmc-cr", "c", lambda blocks: blocks["mode"] == MODE_NAMES.index("cr")),
        ("encoded-maif", "i", lambda blocks: blocks["filter"] > 0),
    ],
)
def test_a_layer_tints_exactly_its_blocks(tab, name, key, is_tinted):
    data = next(vector.stream for vector in load_vectors() if vector.name == name)
    with Reader(io.BytesIO(data)) as reader:
        video = reader.format
    pictures = analyses(data)
    number = int(np.argmax([is_tinted(picture.blocks).std() for picture in pictures]))
    blocks = pictures[number].blocks
    assert 0 < is_tinted(blocks).sum() < len(blocks)
    inspect(tab, data, number)
    tab.press("b", key)
    places = [centre(block, video) for block in blocks]
    opacities = tab.page.locator(".overlay").evaluate(OPACITIES, places)
    assert [opacity > 0 for opacity in opacities] == list(is_tinted(blocks))


def test_the_time_bar_shows_each_frames_bits(tab):
    data = sample().data
    sizes = np.zeros(40)
    for number, packet in frame_packets(data).items():
        sizes[number] = packet.size
    inspect(tab, data, 0)
    tab.press("End")  # by which all sizes have been read
    places = [[(number + 0.5) / 40, (row + 0.5) / 20] for number in range(40) for row in range(20)]
    is_drawn = np.array(tab.page.locator(".strip").evaluate(OPACITIES, places)) > 0
    heights = is_drawn.reshape(40, 20).mean(axis=1)
    assert heights == pytest.approx(np.sqrt(sizes / sizes.max()), abs=0.08)


def test_a_lossless_frame_is_said_to_have_no_blocks(tab):
    inspect(tab, stream_of(SMALL, grey_frames(SMALL, [0])), 0)
    assert "has no blocks to show" in tab.text(".panel")
