// The player of one file: what it shows, and all that a viewer can ask of it.

import { element } from "../dom.js";
import { Screen } from "../picture/screen.js";
import { Transport } from "../playback/transport.js";
import { Bar, labelPlayButton } from "./bar.js";
import { attachGestures } from "./gestures.js";
import { iconButton } from "./icons.js";
import { Inspection } from "./inspection.js";
import { Keyboard } from "./keys.js";
import { Lettering } from "./lettering.js";
import { Menu } from "./menu.js";
import { MENUS } from "./menus.js";
import { chapterAt, chapterName, trackName } from "./words.js";

/** @import { Track } from "../file/contents.js" */
/** @import { Session } from "../playback/session.js" */
/** @import { View } from "../playback/views.js" */

/** @typedef {HTMLElement & Pick<HTMLVideoElement, "volume" | "muted" | "loop" | "controls">} Host */

// In milliseconds.
const AWAKE = 2500; // that the controls stay after a key or the pointer
const HEARTBEAT = 200; // between updates of the time; a hidden page has no refreshes to go by
const CHAPTER_GRACE = 2; // seconds into a chapter, up to which "previous" means the one before

export class Player {
  isAwake = true;
  menu = new Menu(() => this.update());
  keyboard = new Keyboard(this);
  #centre = iconButton("play", "Play", () => this.togglePlay());
  #timers = { rest: 0, heartbeat: 0, refresh: 0 };
  #lastRefresh = 0;
  #name;
  #emit;
  #bar;
  #lettering;
  #inspection;

  /**
   * @param {Host} host @param {Session} session @param {string} name for saved pictures
   * @param {(name: string) => void} emit @param {(error: Error) => void} onFailure
   */
  constructor(host, session, name, emit, onFailure) {
    this.host = host;
    this.#name = name;
    this.#emit = emit;
    this.screen = new Screen(
      session.outline.format,
      session.painting,
      host.getAttribute("painter"),
    );
    this.transport = new Transport(session, {
      onEvent: (event) => this.#onEvent(event),
      onView: (view) => this.#show(view),
      onChange: () => this.transport.isPaused && this.update(),
      onFailure,
    });
    this.#bar = new Bar(this);
    this.#inspection = new Inspection(this.transport, this.screen, this.#bar.timeBar.strip);
    this.#lettering = new Lettering(this.transport, () => {
      host.focus({ preventScroll: true });
      this.update();
    });
    this.screen.element.append(this.#lettering.subtitle);
    this.screen.onResize = () => {
      if (this.transport.inspects) this.#inspection.drawOverlay();
      this.update();
    };
    this.#centre.className = "centre";
    this.#centre.addEventListener("click", () => host.focus({ preventScroll: true }));
    const spinner = element("div", { class: "spinner" });
    const layers = [this.screen.element, spinner, this.#centre, this.#lettering.badges];
    this.stage = element(
      "div",
      { class: "stage" },
      ...layers,
      this.#bar.element,
      this.menu.element,
    );
    this.panel = this.#inspection.panel;
    attachGestures(this);
    this.#reshape();
    this.#timers.heartbeat = window.setInterval(() => this.#beat(), HEARTBEAT);
  }

  close() {
    clearTimeout(this.#timers.rest);
    clearInterval(this.#timers.heartbeat);
    cancelAnimationFrame(this.#timers.refresh);
    this.transport.close();
    this.screen.close();
  }

  /** Brings all that shows up to date, but for the picture. */
  update() {
    const { transport, host } = this;
    const { isPaused } = transport;
    transport.loops = host.loop;
    transport.speaker.level = host.muted ? 0 : host.volume;
    const isHeld = isPaused || transport.inspects || this.menu.name || this.#bar.isInUse;
    const states = {
      awake: host.controls && Boolean(this.isAwake || isHeld),
      busy: transport.isSeeking || transport.isWaiting,
      inviting: host.controls && isPaused && (transport.hasEnded || transport.shown === 1),
      inspecting: transport.inspects,
      paused: isPaused,
    };
    for (const [name, isSo] of Object.entries(states)) this.stage.classList.toggle(name, isSo);
    this.#lettering.update();
    labelPlayButton(this.#centre, this);
    if (states.awake) this.#bar.update();
    if (transport.inspects) this.#inspection.drawStrip();
  }

  /** Shows the controls for a while. */
  wake() {
    const wasAwake = this.isAwake;
    this.isAwake = true;
    clearTimeout(this.#timers.rest);
    this.#timers.rest = window.setTimeout(() => this.rest(), AWAKE);
    if (!wasAwake) this.update();
  }

  rest() {
    this.isAwake = false;
    this.update();
  }

  /** @param {string} words @param {boolean} [stays] until the next */
  say(words, stays = false) {
    this.#lettering.say(words, stays);
    this.update();
  }

  togglePlay() {
    if (this.transport.isPaused) this.transport.play();
    else this.transport.pause();
  }

  /** @param {number} direction */
  step(direction) {
    this.transport.step(direction, this.screen.isWoven);
  }

  /** @param {number} seconds */
  skip(seconds) {
    this.transport.seek(this.transport.time + seconds);
    this.wake();
  }

  /** @param {number} direction */
  skipChapter(direction) {
    const { chapters } = this.transport.outline.contents;
    const { time } = this.transport;
    const earlier = Math.max(chapterAt(chapters, time - CHAPTER_GRACE), 0);
    const index = direction > 0 ? chapterAt(chapters, time) + 1 : earlier;
    if (!chapters[index]) return;
    this.transport.seek(chapters[index].start);
    this.say(chapterName(chapters, index));
  }

  /** @param {number} change */
  changeVolume(change) {
    const percent = Math.min(Math.max(Math.round(100 * (this.host.volume + change)), 0), 100);
    this.host.volume = percent / 100;
    this.host.muted = false;
    this.say(`Volume ${percent}%`);
  }

  toggleMute() {
    this.host.muted = !this.host.muted;
  }

  toggleLoop() {
    this.host.loop = !this.host.loop;
    this.say(this.host.loop ? "Loop on" : "Loop off");
  }

  toggleWoven() {
    this.screen.isWoven = !this.screen.isWoven;
    this.screen.repaint();
    this.say(this.screen.isWoven ? "Woven frames" : "Deinterlaced");
  }

  toggleFullScreen() {
    const isFull = this.host.matches(":fullscreen");
    const change = isFull ? document.exitFullscreen() : this.host.requestFullscreen?.();
    change?.catch(() => this.say("Full screen is not allowed here"));
  }

  /** @param {string} name a key of `MENUS` */
  toggleMenu(name) {
    this.menu.toggle(name, MENUS[name](this));
  }

  /** @param {Track} track */
  chooseSound(track) {
    this.transport.chooseSound(track);
    this.say(`Sound: ${trackName(track, this.transport.tracks.sounds)}`);
  }

  /** @param {Track | null} track */
  chooseSubtitle(track) {
    const { tracks } = this.transport;
    tracks.subtitle = track;
    this.say(track ? `Subtitles: ${trackName(track, tracks.subtitles)}` : "Subtitles off");
  }

  nextSound() {
    const { sounds, sound, usable } = this.transport.tracks;
    const choices = sounds.filter((track) => usable.has(track));
    if (sound) this.chooseSound(choices[choices.indexOf(sound) + 1] ?? choices[0]);
  }

  nextSubtitle() {
    const { subtitles, subtitle, usable } = this.transport.tracks;
    const choices = [null, ...subtitles.filter((track) => usable.has(track))];
    this.chooseSubtitle(choices[choices.indexOf(subtitle) + 1] ?? null);
  }

  async saveStill() {
    const number = this.transport.view?.frame.number;
    const still = await this.screen.still();
    if (!still) return;
    const href = URL.createObjectURL(still);
    element("a", { href, download: `${this.#name}-${number}.png` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  toggleInspector() {
    if (this.panel.matches(":focus-within")) this.host.focus({ preventScroll: true });
    this.#inspection.toggle();
    this.update();
  }

  /** @param {string} key */
  toggleLayer(key) {
    if (!this.transport.inspects) this.toggleInspector();
    this.#inspection.inspector.toggle(key);
    this.#inspection.drawOverlay();
  }

  /** Shows the syntax of the block under a pointer. @param {MouseEvent} event */
  pick(event) {
    const place = this.screen.sampleAt(event);
    if (!place) return;
    this.transport.pause();
    this.#inspection.inspector.pick(place.x, place.y);
    this.#inspection.drawOverlay();
  }

  /** @param {View} view */
  #show(view) {
    const before = this.screen.size;
    this.screen.show(view);
    const { size } = this.screen;
    if (size.width !== before.width || size.height !== before.height) this.#reshape();
    if (this.transport.inspects) this.#inspection.drawOverlay();
    this.#lettering.update();
  }

  #reshape() {
    const { width, height } = this.screen.size;
    this.stage.style.setProperty("--shape", `${width} / ${height}`);
    this.#emit("resize");
  }

  /** @param {string} event */
  #onEvent(event) {
    if (event === "play") {
      this.wake();
      cancelAnimationFrame(this.#timers.refresh);
      this.#timers.refresh = requestAnimationFrame(() => this.#refresh());
    }
    this.update();
    this.#emit(event);
  }

  #refresh() {
    if (this.transport.isPaused) return;
    this.#timers.refresh = requestAnimationFrame(() => this.#refresh());
    this.#lastRefresh = performance.now();
    this.transport.tick();
  }

  #beat() {
    const { transport } = this;
    if (transport.isPaused) return;
    if (performance.now() > this.#lastRefresh + HEARTBEAT) transport.tick();
    this.update();
    if (!transport.isWaiting) this.#emit("timeupdate");
  }
}
