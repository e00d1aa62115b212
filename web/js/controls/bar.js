// The row of controls under the time bar.

import { element, setAttribute, setText } from "../dom.js";
import { iconButton, relabel } from "./icons.js";
import { TimeBar } from "./timebar.js";
import { chapterAt, chapterName, clockText } from "./words.js";

/** @import { Player } from "./player.js" */

export class Bar {
  #time = element("span", { class: "time" });
  #place = element("span", { class: "place", dir: "auto" });
  #volume = element("input", { type: "range", max: "1", step: "0.05", "aria-label": "Volume" });
  #isUnderMouse = false;
  #player;
  #buttons;

  /** @param {Player} player */
  constructor(player) {
    const { transport, host } = player;
    const buttons = {
      play: iconButton("play", "Play", () => player.togglePlay()),
      back: iconButton("back", "Step back", () => player.step(-1)),
      forward: iconButton("forward", "Step forward", () => player.step(1)),
      mute: iconButton("sound", "Mute", () => player.toggleMute()),
      chapters: iconButton("chapters", "Chapters", () => player.toggleMenu("chapters")),
      tracks: iconButton("tracks", "Sound and subtitles", () => player.toggleMenu("tracks")),
      inspector: iconButton("inspector", "Inspector", () => player.toggleInspector()),
      more: iconButton("more", "More", () => player.toggleMenu("more")),
      screen: iconButton("enlarge", "Full screen", () => player.toggleFullScreen()),
    };
    const { play, back, forward, mute, ...others } = buttons;
    this.#player = player;
    this.#buttons = buttons;
    this.timeBar = new TimeBar(transport);
    const readout = element("div", { class: "readout" }, this.#time, this.#place);
    const row = [play, back, forward, mute, this.#volume, readout, ...Object.values(others)];
    this.element = element(
      "div",
      { class: "bar" },
      this.timeBar.element,
      element("div", { class: "row" }, ...row),
    );

    const { sounds, subtitles, sound } = transport.tracks;
    buttons.chapters.hidden = !transport.outline.contents.chapters.length;
    buttons.tracks.hidden = sounds.every((track) => track === sound) && !subtitles.length;
    buttons.screen.hidden = !document.fullscreenEnabled;
    this.#volume.oninput = () => {
      host.volume = this.#volume.valueAsNumber;
      host.muted = false;
    };
    this.element.onpointerenter = (event) => (this.#isUnderMouse = event.pointerType === "mouse");
    this.element.onpointerleave = () => (this.#isUnderMouse = false);
    // After a click, Space is to pause, and not to press the same button again.
    this.element.onclick = (event) => {
      if (event.detail && !player.menu.name) host.focus({ preventScroll: true });
      player.wake();
    };
  }

  /** Whether it must not hide. */
  get isInUse() {
    const hasFocus = this.element.querySelector(":focus-visible") !== null;
    return this.#isUnderMouse || hasFocus || this.timeBar.isDragged;
  }

  update() {
    const { transport, host, menu } = this.#player;
    const buttons = this.#buttons;
    const { duration } = transport.outline;
    this.timeBar.update();
    setText(
      this.#time,
      `${clockText(transport.time, duration)} / ${clockText(duration, duration)}`,
    );
    setText(this.#place, this.#placeText());
    labelPlayButton(buttons.play, this.#player);
    const isSilent = host.muted || !host.volume;
    relabel(buttons.mute, isSilent ? "muted" : "sound", isSilent ? "Unmute" : "Mute");
    buttons.mute.hidden = this.#volume.hidden = !transport.tracks.sound;
    const level = String(isSilent ? 0 : host.volume);
    if (this.#volume.value !== level) this.#volume.value = level;
    const isFull = host.matches(":fullscreen");
    relabel(
      buttons.screen,
      isFull ? "shrink" : "enlarge",
      isFull ? "Leave full screen" : "Full screen",
    );
    setAttribute(buttons.inspector, "aria-pressed", transport.inspects);
    for (const name of /** @type {const} */ (["chapters", "tracks", "more"])) {
      setAttribute(buttons[name], "aria-expanded", menu.name === name);
    }
  }

  /** The chapter; and the frame, while it stands. */
  #placeText() {
    const { view, isPaused, inspects, time, outline } = this.#player.transport;
    const { chapters } = outline.contents;
    const words = [chapterName(chapters, chapterAt(chapters, time))];
    if (view && (isPaused || inspects)) {
      const showsField = view.isField && !this.#player.screen.isWoven;
      words.unshift(`frame ${view.frame.number}${showsField ? `, field ${view.field + 1}` : ""}`);
    }
    return words.filter(Boolean).join(" · ");
  }
}

/** @param {HTMLButtonElement} button @param {Player} player */
export function labelPlayButton(button, { transport }) {
  if (transport.hasEnded) relabel(button, "replay", "Play again");
  else if (transport.isPaused) relabel(button, "play", "Play");
  else relabel(button, "pause", "Pause");
}
