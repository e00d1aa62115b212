"""Plays parts of the tape in the browser's player: its first mark, its last, and its end."""

from pathlib import Path
from statistics import median
from typing import NamedTuple

from ...common.errors import StreamError
from ..browsers import headless, new_page
from .tape import VIDEO, marks

_RUN_UP = 0.5  # seconds that are played before a mark or the end, and after a mark
_PATIENCE = 60_000  # milliseconds

# Notes when the first beep is to be heard, by the clock of the sound's output.
_SPY = """
const { start } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (when) {
  const at = this.buffer.getChannelData(0).findIndex((sample) => Math.abs(sample) > 0.2);
  if (at >= 0) window.beep ??= { time: when + at / this.buffer.sampleRate, output: this.context };
  start.call(this, when);
};
Object.defineProperty(window, "video", { get: () => document.querySelector("svmc-video") });
"""
# At each refresh, the time of the beep on the player's clock, which the pictures follow.
_HEAR = """async ([from, to]) => {
  const times = [];
  video.currentTime = from;
  window.beep = null;
  await video.play();
  while (!video.paused && video.currentTime < to) {
    await new Promise(requestAnimationFrame);
    const { contextTime, performanceTime } = beep?.output.getOutputTimestamp() ?? {};
    const heard = contextTime + (performance.now() - performanceTime) / 1000;
    if (contextTime) times.push(video.currentTime - (heard - beep.time));
  }
  video.pause();
  return times;
}"""


class Playing(NamedTuple):
    lags: list[float]  # of each beep behind its flash, in seconds
    duration: float
    last_frame: int  # on show at the end


def play(player: Path, stream: Path, frames: int) -> Playing:
    """`player` is the page that `svmc web` writes."""
    with headless("chromium") as browser:
        page = new_page(browser, 640, 480)
        page.set_default_timeout(_PATIENCE)
        page.add_init_script(_SPY)
        page.goto(player.as_uri())
        page.set_input_files("input[type=file]", stream)
        page.wait_for_function("() => video.error || video.readyState > 1")
        if message := page.evaluate("video.error?.message"):
            raise StreamError(f"the browser says: {message}")
        page.keyboard.press("Shift")  # a browser allows sound only after a key or a click
        lags = []
        for mark in sorted({*marks(frames)[:1], *marks(frames)[-1:]}):
            flash = float(mark / VIDEO.frame_rate)
            if not (times := page.evaluate(_HEAR, [flash - _RUN_UP, flash + _RUN_UP])):
                raise StreamError(f"the browser plays no beep at frame {mark:,}")
            lags.append(median(times) - flash)
            page.evaluate(f"video.currentTime = {flash + 0.5 / VIDEO.frame_rate}")
            page.wait_for_function("() => !video.seeking")
            if (shown := page.evaluate("video.currentFrame")) != mark:
                raise StreamError(f"the browser shows frame {shown:,} at the time of {mark:,}")
        page.evaluate(f"video.currentTime = video.duration - {_RUN_UP}; video.play()")
        page.wait_for_function("() => video.ended")
        return Playing(lags, page.evaluate("video.duration"), page.evaluate("video.currentFrame"))
