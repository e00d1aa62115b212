"""A browser's tab with the player in it, and small streams to play there."""

import base64
import io
import os
from dataclasses import replace

import numpy as np
from PIL import Image
from svmc.common.tracks.contents import Contents
from svmc.common.tracks.notes import pack_notes
from svmc.common.video import Frame
from svmc.common.writer import StreamWriter
from svmc.encoder.opening import open_encoder
from svmc.encoder.settings import Settings

BROWSER = os.environ.get("SVMC_BROWSER", "chromium")

# It notes each piece of sound that the page starts, and all that reaches the speakers.
SPIES = """
window.started = [];
const { start } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (when) {
  started.push({ when, buffer: this.buffer });
  start.call(this, when);
};
const { connect } = AudioNode.prototype;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    window.ear = new AnalyserNode(this.context, { fftSize: 4096, smoothingTimeConstant: 0 });
    connect.call(this, ear);
  }
  return connect.call(this, target);
};
window.until = async (isSo) => {
  const limit = performance.now() + 30_000;
  while (!isSo()) {
    if (performance.now() > limit) throw new Error(`it never came to ${isSo}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
};
window.pitch = () => {
  const levels = new Float32Array(ear.frequencyBinCount);
  ear.getFloatFrequencyData(levels);
  const loudest = Math.max(...levels);
  const hertz = (levels.indexOf(loudest) * ear.context.sampleRate) / ear.fftSize;
  return loudest < -60 ? 0 : Math.round(hertz / 100) * 100;
};
Object.defineProperty(window, "video", { get: () => document.querySelector("svmc-video") });
"""


class Tab:
    def __init__(self, page):
        self.page = page
        self.run = page.evaluate

    def open(self, data, painter="cpu"):
        """Returns the sentence of a failure, or None."""
        script = """([text, painter]) => {
          video.setAttribute("painter", painter);
          document.body.className = "";
          const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
          video.srcObject = new File([bytes], "clip.svmc");
          Object.assign(video, { autoplay: false, loop: false, muted: false, volume: 1 });
          video.focus();
          started.length = 0;
        }"""
        self.run(script, [base64.b64encode(data).decode(), painter])
        return self.settle()

    def until(self, condition):
        self.run(f"until(() => {condition})")

    def settle(self):
        self.until("video.error || video.readyState > 1")
        return self.run("video.error?.message")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def seek(self, time):
        self.run(f"video.currentTime = {time}")
        self.settle()

    @property
    def frame(self):
        return self.run("video.currentFrame")

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def still(self):
        script = "async () => btoa(String.fromCharCode(...await (await video.toBlob()).bytes()))"
        return pixels_of(base64.b64decode(self.run(script)))


def pixels_of(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)


def stream_of(video, frames, contents=None, packets=(), **settings):
    """Lossless, unless the settings say otherwise."""
    settings = {"preset": "fast", "threads": 1} | (settings or {"lossless": True})
    encoder = open_encoder(video, Settings(**settings))
    encoded = [result for frame in frames for result in encoder.push(frame)] + encoder.flush()
    encoder.close()
    file = io.BytesIO()
    writer = StreamWriter(file, encoder.header, contents or Contents())
    for packet in packets:
        writer.add(packet)
    for result in encoded:
        writer.write(replace(result.coded, notes=pack_notes(frames[result.coded.number])))
    writer.finish()
    return file.getvalue()


def grey_frames(video, times):
    """Frame n has the luma 20 + 4n."""
    return [
        Frame(
            tuple(
                np.full(shape, 128 if index else 20 + 4 * number, video.dtype)
                for index, shape in enumerate(video.plane_shapes)
            ),
            time,
        )
        for number, time in enumerate(times)
    ]
