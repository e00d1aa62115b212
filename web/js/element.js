// Defines <svmc-video>, which has the usual members of <video>. See docs/browser.md.

import { STYLE } from "./assets.js";
import { icon } from "./controls/icons.js";
import { Player } from "./controls/player.js";
import { sentence } from "./controls/words.js";
import { element } from "./dom.js";
import { openSession } from "./playback/session.js";
import { NOT_ALLOWED } from "./playback/transport.js";

// As `HTMLMediaElement` and `MediaError` number them.
const READY = { nothing: 0, metadata: 1, picture: 2, enough: 4 };
const ERROR = { decoding: 3, source: 4 };

const SHEET = new CSSStyleSheet();
SHEET.replaceSync(STYLE);

export class SvmcVideo extends HTMLElement {
  static observedAttributes = ["src", "loop", "controls", "muted"];
  /** @type {{ code: number, message: string } | null} */
  error = null;
  #frame = element("div", { class: "player", tabindex: "0", role: "group", "aria-label": "Video" });
  /** @type {Player | null} */
  #player = null;
  /** @type {AbortController | null} while it has a file */
  #loading = null;
  /** @type {Blob | null} */
  #blob = null;
  #volume = 1;
  #muted = false;
  /** What was asked for before the file was open. */
  #early = { time: 0, plays: false };
  /** @type {{ resolve: () => void, reject: (error: Error) => void }[]} those that `play` gave */
  #promises = [];

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open" });
    root.adoptedStyleSheets = [SHEET];
    root.append(this.#frame);
    this.#showPlaceholder();
    this.#frame.onkeydown = (event) => this.controls && this.#player?.keyboard.handle(event);
    this.#frame.onfocus = () => this.#frame.matches(":focus-visible") && this.#player?.wake();
    this.addEventListener("fullscreenchange", () => this.#player?.update());
  }

  connectedCallback() {
    if (!this.#loading) this.load();
  }

  /** An element that is only moved keeps its file. */
  disconnectedCallback() {
    queueMicrotask(() => this.isConnected || this.#unload());
  }

  /** @param {string} name @param {string | null} _ @param {string | null} value */
  attributeChangedCallback(name, _, value) {
    if (name === "src") this.load();
    else if (name === "muted") this.muted = value !== null;
    else this.#player?.update();
  }

  get src() {
    const address = this.getAttribute("src");
    if (!address) return "";
    const link = element("a", { href: address });
    return link.href;
  }

  set src(address) {
    this.setAttribute("src", address);
  }

  /** A File or Blob, which counts before `src`. */
  get srcObject() {
    return this.#blob;
  }

  set srcObject(blob) {
    this.#blob = blob;
    this.load();
  }

  get controls() {
    return this.getAttribute("controls") !== "none";
  }

  set controls(isOn) {
    this.setAttribute("controls", isOn ? "" : "none");
  }

  get autoplay() {
    return this.hasAttribute("autoplay");
  }

  set autoplay(isOn) {
    this.toggleAttribute("autoplay", Boolean(isOn));
  }

  get loop() {
    return this.hasAttribute("loop");
  }

  set loop(isOn) {
    this.toggleAttribute("loop", Boolean(isOn));
  }

  get volume() {
    return this.#volume;
  }

  set volume(level) {
    if (!(level >= 0 && level <= 1))
      throw new DOMException("A volume is from 0 to 1.", "IndexSizeError");
    this.#setLoudness(Number(level), this.#muted);
  }

  get muted() {
    return this.#muted;
  }

  set muted(isOn) {
    this.#setLoudness(this.#volume, Boolean(isOn));
  }

  get currentTime() {
    return this.#player?.transport.time ?? this.#early.time;
  }

  set currentTime(seconds) {
    const time = Number(seconds);
    if (!Number.isFinite(time)) throw new TypeError("A time is a finite number of seconds.");
    if (this.#player) this.#player.transport.seek(time);
    else this.#early.time = time;
  }

  /** The number of the frame on show. */
  get currentFrame() {
    return this.#player?.transport.view?.frame.number ?? 0;
  }

  set currentFrame(number) {
    if (!Number.isInteger(number)) throw new TypeError("A frame's number is an integer.");
    this.#player?.transport.seekFrame(number);
  }

  get duration() {
    return this.#player?.transport.outline.duration ?? NaN;
  }

  get paused() {
    return this.#player?.transport.isPaused ?? !this.#early.plays;
  }

  get ended() {
    return this.#player?.transport.hasEnded ?? false;
  }

  get seeking() {
    return this.#player?.transport.isSeeking ?? false;
  }

  get readyState() {
    const transport = this.#player?.transport;
    if (!transport) return READY.nothing;
    if (transport.isSeeking) return READY.metadata;
    return transport.isWaiting ? READY.picture : READY.enough;
  }

  get videoWidth() {
    return this.#player?.screen.size.width ?? 0;
  }

  get videoHeight() {
    return this.#player?.screen.size.height ?? 0;
  }

  /** The recording's own, from its tags. */
  get videoTitle() {
    return this.#player?.transport.outline.contents.title ?? "";
  }

  /** It counts the fields of interlaced video. */
  getVideoPlaybackQuality() {
    const { shown = 0, dropped = 0 } = this.#player?.transport ?? {};
    return { totalVideoFrames: shown + dropped, droppedVideoFrames: dropped };
  }

  /** @returns {Promise<void>} */
  play() {
    if (this.error)
      return Promise.reject(new DOMException(this.error.message, "NotSupportedError"));
    const transport = this.#player?.transport;
    if (transport) transport.play();
    else this.#early.plays = true;
    if (transport && !transport.isWaiting) return Promise.resolve();
    return new Promise((resolve, reject) => this.#promises.push({ resolve, reject }));
  }

  pause() {
    this.#early.plays = false;
    this.#player?.transport.pause();
    this.#settle(interruption());
  }

  /** Pauses, and goes one frame or field on. @param {number} [direction] negative for back */
  step(direction = 1) {
    this.#player?.step(direction < 0 ? -1 : 1);
  }

  /** The picture on show, as a PNG. */
  async toBlob() {
    return (await this.#player?.screen.still()) ?? null;
  }

  /** @param {FocusOptions} [options] */
  focus(options) {
    this.#frame.focus(options);
  }

  load() {
    this.#unload();
    this.error = null;
    const source = this.#blob ?? this.src;
    if (!source) return;
    const { signal } = (this.#loading = new AbortController());
    const fail = (/** @type {Error} */ error) => signal.aborted || this.#fail(error);
    const emit = (/** @type {string} */ name) => signal.aborted || this.#emit(name);
    this.#showPlaceholder(element("div", { class: "spinner" }));
    emit("loadstart");
    openSession(source, signal, fail)
      .then(
        (session) =>
          signal.aborted || this.#start(new Player(this, session, nameOf(source), emit, fail)),
      )
      .catch(fail);
  }

  /** @param {Player} player */
  #start(player) {
    const { time, plays } = this.#early;
    this.#early = { time: 0, plays: false };
    this.#player = player;
    this.#frame.replaceChildren(player.stage, player.panel);
    this.#emit("durationchange");
    this.#emit("loadedmetadata");
    player.transport.seek(time);
    if (plays || this.autoplay) player.transport.play();
    player.update();
  }

  #unload() {
    if (!this.#loading) return;
    this.#loading.abort();
    this.#loading = null;
    this.#player?.close();
    this.#player = null;
    this.#early = { time: 0, plays: false };
    this.#showPlaceholder();
    this.#settle(interruption());
  }

  /** @param {Error} cause */
  #fail(cause) {
    const error = {
      code: this.#player ? ERROR.decoding : ERROR.source,
      message: sentence(cause.message),
    };
    this.#settle(new DOMException(error.message, "NotSupportedError"));
    this.#unload();
    this.error = error;
    this.#showPlaceholder(
      element("p", { class: "failure", role: "alert" }, icon("warning"), error.message),
    );
    this.#emit("error");
  }

  /** @param {Element[]} content */
  #showPlaceholder(...content) {
    this.#frame.replaceChildren(element("div", { class: "stage busy" }, ...content));
  }

  /** @param {number} volume @param {boolean} muted */
  #setLoudness(volume, muted) {
    if (volume === this.#volume && muted === this.#muted) return;
    this.#volume = volume;
    this.#muted = muted;
    this.#player?.update();
    if (!this.paused) this.#player?.transport.play(); // a browser may allow sound only now
    this.#emit("volumechange");
  }

  /** Keeps the promises that `play` gave, or breaks them. @param {Error} [error] */
  #settle(error) {
    for (const { resolve, reject } of this.#promises.splice(0)) {
      if (error) reject(error);
      else resolve();
    }
  }

  /** Never during the call that causes it, so that a listener can be added after that. @param {string} name */
  #emit(name) {
    if (name === NOT_ALLOWED) {
      this.#settle(new DOMException("Sound may start only after a click.", "NotAllowedError"));
      return;
    }
    queueMicrotask(() => this.dispatchEvent(new Event(name)));
    if (name === "playing") this.#settle();
    if (name === "pause") this.#settle(interruption());
  }
}

function interruption() {
  return new DOMException("It was stopped before it played.", "AbortError");
}

/** Without its folders and its extension. @param {Blob | string} source */
function nameOf(source) {
  if (source instanceof Blob)
    return source instanceof File ? source.name.replace(/\.svmc$/i, "") : "video";
  return /([^/?#]+)\.svmc(?:[?#]|$)/i.exec(source)?.[1] ?? "video";
}

if (!customElements.get("svmc-video")) customElements.define("svmc-video", SvmcVideo);
