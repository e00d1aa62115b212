"""Time, sound and the controls."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from recordings import Audio, archived, make_recording, svmc, tones
from streams import SMALL, sample
from svmc.common.times import SECOND
from svmc.common.tracks.contents import AUDIO, SUBTITLE, Chapter, Contents, Form, Track
from svmc.common.tracks.packets import TrackPacket
from svmc.media.pixels.colour import to_rgb
from tabs import BROWSER, grey_frames, pixels_of, stream_of

MARKUP = "<img src=x onerror=alert(1)></script>"
STEREO = Form(8000, 2)

# Plays over the moment at which picture and sound both begin. At each refresh it notes what is
# being heard, counted from the sound's onset, and what is on the canvas.
WATCH = """async () => {
  const canvas = video.shadowRoot.querySelector("canvas").getContext("2d");
  const notes = [];
  await video.play();
  while (!video.ended) {
    await new Promise(requestAnimationFrame);
    const { contextTime, performanceTime } = ear.context.getOutputTimestamp();
    const heard = contextTime + (performance.now() - performanceTime) / 1000;
    const isWhite = canvas.getImageData(32, 32, 1, 1).data[0] > 128;
    if (contextTime) notes.push([heard, video.currentTime, video.currentFrame, isWhite]);
  }
  const [onset] = started.flatMap(({ when, buffer }) => {
    const at = buffer.getChannelData(0).findIndex((sample) => Math.abs(sample) > 0.1);
    return at < 0 ? [] : [when + at / buffer.sampleRate];
  });
  return notes.map(([heard, ...others]) => [heard - onset, ...others.map(Number)]);
}"""


def check_sync(tab, onset):
    """By medians, since a busy machine makes single refreshes late."""
    since_onset, time, frame, is_white = np.array(tab.run(WATCH)).T
    heard = onset + since_onset
    assert list(is_white) == list(frame >= 25 * onset)
    assert abs(np.median(time - heard)) < 0.015
    painted = np.flatnonzero(np.diff(frame)) + 1
    assert abs(np.median(frame[painted] / 25 - heard[painted])) < 0.04


def flash_and_tone(folder, codec, *flags, name="a.mkv", layout="mono", channels=1):
    sound = Audio(codec, tones(1, channels=channels, start=0.8), layout=layout)
    return archived(make_recording(folder / name, 1, [sound], flash=0.8), *flags)


@cache
def feature():
    """20 s with two sounds, two subtitles and chapters, at two frames a second."""
    video = replace(SMALL, frame_rate=Fraction(2))
    tracks = (
        Track(id=1, kind=AUDIO, codec="pcm_s16le", form=STEREO, tags={"language": "ger"}),
        Track(id=2, kind=AUDIO, codec="pcm_s16le", form=STEREO, tags={"title": MARKUP}),
        Track(id=3, kind=SUBTITLE, codec="subrip", flags=("default",)),
        Track(id=4, kind=SUBTITLE, codec="ass"),
    )
    cues = {3: f"<i>Grüße</i> {MARKUP}".encode(), 4: rb"0,0,A,,0,0,0,,{\b1}One,\Ntwo{\p1}m 0 0"}
    packets = []
    for second in range(20):
        timing = {"time": second * SECOND, "duration": SECOND}
        for track in (1, 2):
            samples = (32767 * tones(1, 8000, 2)[:, [track - 1] * 2]).astype("<i2")
            packets.append(TrackPacket(track=track, data=samples.tobytes(), form=STEREO, **timing))
        if second == 3:
            timing["duration"] = 6 * SECOND
            packets += [TrackPacket(track=n, data=cues[n], form=Form(), **timing) for n in cues]
    chapters = (
        Chapter(start=0, end=12 * SECOND),
        Chapter(start=12 * SECOND, end=20 * SECOND, tags={"title": MARKUP}),
    )
    contents = Contents(tracks=tracks, chapters=chapters, tags={"title": MARKUP})
    return stream_of(video, grey_frames(video, range(40)), contents, packets, qp=10, keyint=4)


def test_every_seek_and_step_lands_on_the_exact_frame(tab):
    data, _, recon = sample()
    tab.open(data)
    assert tab.run("video.duration") == pytest.approx(1.6)

    def check(number):
        assert tab.frame == number
        assert abs(tab.still() - to_rgb(recon[number], SMALL)).max() <= 1

    for number in (39, 5, 32, 31):
        tab.seek(number / 25)
        check(number)
    for keys, number in [("Home", 0), (",", 0), ("1 6 Enter", 16), (", ,", 14), ("End", 39)]:
        tab.press(*keys.split())
        check(number)


def test_frames_of_a_variable_rate_keep_their_times(tab):
    video = replace(SMALL, time_base=Fraction(1, 1000))
    times = [0, 10, 20, 30, 40, 5000, 5040, 5300, 60_000, 60_001, 60_200]
    tab.open(stream_of(video, grey_frames(video, times), qp=10, keyint=2))
    assert tab.run("video.duration") == pytest.approx(60.24)
    for time, number in [(59.9, 7), (0.025, 2), (60.1, 9), (4.9, 4)]:
        tab.seek(time)
        assert tab.frame == number
    tab.run("video.play()")
    tab.until("video.currentTime > 5.4 && video.currentFrame === 7")


def test_the_usual_members_and_events(tab):
    tab.open(sample().data)
    script = """async () => {
      const heard = [];
      const names = "play playing pause ended seeking seeked volumechange".split(" ");
      for (const name of names) video.addEventListener(name, () => heard.push(name));
      const next = (name) => new Promise((resolve) => video.addEventListener(name, resolve));
      video.volume = 0.5;
      video.currentTime = 1.3;
      const states = [video.seeking, video.currentTime];
      await next("seeked");
      await video.play();
      states.push(video.paused);
      await next("ended");
      states.push(video.paused, video.ended, video.currentTime);
      const events = heard.slice();
      const broken = video.play().catch((error) => error.name);
      video.pause();
      return [events, states, await broken, video.currentTime];
    }"""
    events, states, broken, time = tab.run(script)
    assert " ".join(events) == "volumechange seeking seeked play playing pause ended"
    assert states == [True, 1.3, False, True, True, pytest.approx(1.6)]
    assert (broken, time) == ("AbortError", 0)

    tab.press("l", "End")
    tab.run("video.play()")
    tab.until("video.currentFrame < 30 && !video.paused")


@pytest.mark.parametrize(
    ("codec", "options"),
    [
        ("aac", {"name": "a.ts"}),
        ("aac", {"name": "a.mp4"}),
        ("libopus", {}),
        ("libmp3lame", {}),
        ("vorbis", {"layout": "stereo", "channels": 2}),
        ("flac", {"layout": "5.1", "channels": 6}),
        ("pcm_s24le", {}),
    ],
)
def test_sound_is_in_sync(tab, tmp_path, codec, options):
    tab.open(flash_and_tone(tmp_path, codec, "--audio", "copy", **options).read_bytes())
    tab.seek(0.4)
    check_sync(tab, 0.8)


def test_sound_that_a_browser_lacks_is_named_or_converted(tab, visit, tmp_path, capsys):
    stream = flash_and_tone(tmp_path, "ac3", layout="5.1(side)", channels=6)
    tab.open(stream.read_bytes())
    assert tab.text(".warning") == "This browser cannot play AC-3 sound."
    tab.run("video.play()")
    tab.until("video.currentFrame > 2")

    assert svmc("web", stream, "-o", tmp_path / "a.html") == 0
    assert "(ac3) is converted to Opus" in capsys.readouterr().err
    own = visit((tmp_path / "a.html").as_uri())
    own.settle()
    assert own.text(".warning") == ""
    check_sync(own, 0.8)


def test_a_slow_decoder_costs_pictures_and_not_sound(tab, tmp_path):
    """The pictures' worker is stopped for a while, by holding back all that is sent to it."""
    recording = make_recording(tmp_path / "a.mkv", 6, [Audio("pcm_s16le", tones(6))])
    tab.open(archived(recording, "--keyint", 25).read_bytes())
    script = """async () => {
      const { postMessage } = MessagePort.prototype;
      const held = [];
      MessagePort.prototype.postMessage = function (message) {
        const send = () => postMessage.call(this, message);
        if (["next", "start", "hurry"].includes(message.name)) held.push(send);
        else send();
      };
      await video.play();
      await until(() => video.currentTime > 2.2);
      const starved = [video.currentFrame <= 24, pitch()];
      MessagePort.prototype.postMessage = postMessage;
      for (const send of held) send();
      await until(() => video.currentFrame >= 25 * video.currentTime - 1);
      return [...starved, video.getVideoPlaybackQuality().droppedVideoFrames > 20, video.ended];
    }"""
    assert tab.run(script) == [True, 1000, True, False]


def test_tracks_chapters_and_volume(tab):
    tab.open(feature())
    tab.press("Space")
    tab.until("window.ear && pitch() === 1000")
    tab.press("a")
    tab.until("pitch() === 1300")
    tab.press("u")
    tab.until("pitch() === 0")
    tab.press("Space", "-")
    assert tab.run("[video.muted, video.volume, video.paused]") == [False, 0.9, True]

    tab.seek(8.9)
    tab.until("video.shadowRoot.querySelector('.subtitle').textContent")
    assert tab.text(".subtitle") == f"Grüße {MARKUP}"
    tab.press("s")
    assert tab.text(".subtitle") == "One,\ntwo"
    tab.press("PageDown")
    assert (tab.frame, tab.text(".subtitle")) == (24, "")
    assert MARKUP in tab.text(".place")

    tab.page.get_by_label("Sound and subtitles").click()
    assert f"GermanPCM stereo{MARKUP}" in tab.text(".menu")
    tab.page.get_by_label("Chapters").click()
    assert tab.text("h1") == MARKUP
    assert tab.page.locator("img").count() == 0
    tab.page.get_by_text("Chapter 1").click()
    tab.until("video.currentFrame === 0")


def test_the_mouse(tab):
    tab.open(feature())
    mouse = tab.page.mouse
    bar = tab.page.locator(".rail").bounding_box()
    mouse.move(bar["x"] + 10, bar["y"])
    mouse.down()
    mouse.move(bar["x"] + bar["width"] * 0.79, bar["y"], steps=3)
    mouse.up()
    tab.until("video.currentFrame === 31")
    mouse.click(200, 150)
    assert not tab.run("video.paused")
    mouse.click(220, 150)
    assert tab.run("video.paused")

    tab.page.get_by_label("Full screen").click()
    tab.until("document.fullscreenElement === video")
    tab.press("f")
    tab.until("!document.fullscreenElement")


@pytest.mark.skipif(BROWSER == "firefox", reason="Playwright hears of no download there")
def test_a_picture_is_saved(tab):
    tab.open(sample().data)
    tab.press(".")
    tab.page.get_by_label("More").click()
    with tab.page.expect_download() as saving:
        tab.page.get_by_text("Save this picture").click()
    assert saving.value.suggested_filename == f"clip-{tab.frame}.png"
    assert np.array_equal(pixels_of(saving.value.path().read_bytes()), tab.still())


@pytest.mark.skipif(BROWSER == "firefox", reason="Playwright cannot tap there")
def test_fingers_on_a_phone(visit, empty_page):
    tab = visit(empty_page.as_uri(), (320, 600), has_touch=True, is_mobile=True)
    tab.open(feature())
    boxes = [button.bounding_box() for button in tab.page.locator(".row button:visible").all()]
    assert len(boxes) == 8
    assert all(box["width"] > 36 and box["x"] + box["width"] <= 320 for box in boxes)
    tab.page.locator(".centre").tap()
    tab.until("video.currentTime > 0")
    tab.page.touchscreen.tap(280, 150)
    assert not tab.run("video.paused")
    tab.page.locator(".bar").wait_for(state="hidden")
    tab.run("video.pause(); video.currentTime = 1")
    tap = "screen.dispatchEvent(new MouseEvent('click', { clientX: 280 }));"
    tab.page.locator(".screen").evaluate(f"(screen) => {{ {tap} {tap} }}")
    assert tab.run("video.currentTime") >= 6
