"""How a clip plays in a browser, from `file://`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from .browsers import headless, new_page
from .script import command_line

WINDOW = (1280, 720)

# A picture is on screen at the refresh after it is painted.
_NOTE_FIRST_PICTURE = """
window.firstPicture = new Promise((resolve) => {
  let asked = 0;
  const note = () => requestAnimationFrame(() => resolve(performance.now() - asked));
  document.addEventListener("change", () => (asked = performance.now()), true);
  document.addEventListener("loadeddata", note, true);
  document.addEventListener("error", () => resolve(null), true);
});
"""
_PLAY = """async (seconds) => {
  const video = document.querySelector("svmc-video");
  let longestGap = 0;
  await video.play();
  const start = performance.now();
  for (let last = start; !video.paused && video.currentTime < seconds; ) {
    await new Promise(requestAnimationFrame);
    longestGap = Math.max(longestGap, performance.now() - last);
    last = performance.now();
  }
  const quality = video.getVideoPlaybackQuality();
  const wall = (performance.now() - start) / 1000;
  return { ...quality, played: video.currentTime, wall, longestGap, frame: video.currentFrame };
}"""


def measure(clip: Path, seconds: float, browser: str, inside: bool) -> None:
    """Plays the clip, and counts the pictures or fields that are dropped."""
    with tempfile.TemporaryDirectory() as folder, headless(browser) as running:
        path = Path(folder, "clip.html")
        inputs = [clip] if inside else []
        if subprocess.call([sys.executable, "-m", "svmc", "web", *inputs, "-o", path]):
            sys.exit(1)  # it has said why
        page = new_page(running, *WINDOW)
        page.add_init_script(_NOTE_FIRST_PICTURE)
        page.wait_for_timeout(2000)  # for the browser's own start to be over
        page.goto(path.as_uri(), timeout=0)
        if not inside:
            page.wait_for_timeout(1000)  # a viewer takes longer to find the file
            page.set_input_files("input[type=file]", clip)
        first = page.evaluate("firstPicture")
        if first is None:
            sys.exit(page.evaluate("document.querySelector('svmc-video').error.message"))
        page.keyboard.press("Shift")  # a browser allows sound only after a key or a click
        result = page.evaluate(_PLAY, seconds)
    total = result["totalVideoFrames"]
    dropped = result["droppedVideoFrames"]
    start = "the page was asked for" if inside else "the file was chosen"
    print(f"first picture   {first / 1000:.2f} s after {start}")
    print(f"played          {result['played']:.1f} s in {result['wall']:.1f} s")
    print(f"dropped         {dropped} of {total} ({dropped / total:.2%})")
    print(f"shown           {(total - dropped) / result['wall']:.1f} a second")
    print(f"longest freeze  {result['longestGap']:.0f} ms of the page")


if __name__ == "__main__":
    with command_line("playback", __doc__) as parser:
        parser.add_argument("clip", type=Path, metavar="CLIP.svmc")
        parser.add_argument("--seconds", type=float, default=60, help="how long to play at most")
        parser.add_argument("--inside", action="store_true", help="put the clip inside the page")
        parser.add_argument("--browser", choices=("chromium", "firefox"), default="chromium")
        measure(**vars(parser.parse_args()))
