// The time bar, with chapters, damage, and a strip for the inspector.

import { element, setAttribute, setText } from "../dom.js";
import { chapterAt, chapterName, clockText } from "./words.js";

/** @import { Transport } from "../playback/transport.js" */

const DRAG = 4; // pixels that make a press a drag

export class TimeBar {
  strip = element("canvas", { class: "strip" });
  #played = element("div", { class: "played" });
  #damage = element("div");
  #tip = element("div", { class: "tip" });
  /** @type {{ from: number, hasMoved: boolean, time: number, resumes: boolean } | null} */
  #drag = null;
  /** @type {unknown} the stretches that are marked */
  #marked = null;
  #transport;

  /** @param {Transport} transport */
  constructor(transport) {
    const { duration, contents } = transport.outline;
    this.#transport = transport;
    const chapters = contents.chapters
      .filter(({ start }) => start > 0 && start < duration)
      .map(({ start }) => this.#mark("chapter", start));
    const rail = element("div", { class: "rail" }, this.#played, ...chapters, this.#damage);
    const slider = {
      role: "slider",
      tabindex: "0",
      "aria-label": "Time",
      "aria-valuemax": String(duration),
    };
    this.element = element("div", { class: "timebar", ...slider }, this.strip, rail, this.#tip);
    this.element.onpointerdown = (event) => this.#press(event);
    this.element.onpointermove = (event) => this.#move(event);
    this.element.onlostpointercapture = () => this.#release();
  }

  get isDragged() {
    return this.#drag !== null;
  }

  update() {
    const { outline, findings } = this.#transport;
    const time = this.#drag?.time ?? this.#transport.time;
    this.#played.style.width = this.#share(time);
    this.element.classList.toggle("dragged", this.isDragged);
    setAttribute(this.element, "aria-valuenow", Math.floor(time));
    setAttribute(this.element, "aria-valuetext", clockText(time, outline.duration));
    if (findings.damage === this.#marked) return;
    this.#marked = findings.damage;
    this.#damage.replaceChildren(
      ...findings.damage.map(({ start, end }) => this.#mark("damage", start, end)),
    );
  }

  /** @param {string} kind @param {number} start @param {number} [end] */
  #mark(kind, start, end) {
    const mark = element("div", { class: kind });
    mark.style.left = this.#share(start);
    if (end !== undefined) mark.style.width = this.#share(end - start);
    return mark;
  }

  /** @param {number} time */
  #share(time) {
    return `${(100 * time) / this.#transport.outline.duration}%`;
  }

  /** @param {PointerEvent} event */
  #press(event) {
    if (event.button !== 0) return;
    const time = this.#point(event);
    this.element.setPointerCapture(event.pointerId);
    this.#drag = { from: event.clientX, hasMoved: false, time, resumes: false };
    this.update();
  }

  /** A drag shows key frames, which come at once. @param {PointerEvent} event */
  #move(event) {
    const time = this.#point(event);
    const drag = this.#drag;
    const transport = this.#transport;
    if (!drag || (!drag.hasMoved && Math.abs(event.clientX - drag.from) < DRAG)) return;
    drag.resumes ||= !transport.isPaused;
    drag.hasMoved = true;
    drag.time = time;
    transport.pause();
    if (!transport.isSeeking) transport.seek(time, true);
    this.update();
  }

  #release() {
    const drag = this.#drag;
    this.#drag = null;
    if (!drag) return;
    if (drag.resumes) this.#transport.play();
    this.#transport.seek(drag.time);
  }

  /** Puts the tip at the pointer, and returns the time there. @param {PointerEvent} event */
  #point({ clientX }) {
    const { outline, findings } = this.#transport;
    const { chapters } = outline.contents;
    const { left, width } = this.element.getBoundingClientRect();
    const x = Math.min(Math.max(clientX - left, 0), width);
    const time = (outline.duration * x) / width;
    const isDamaged = findings.damage.some(({ start, end }) => time >= start && time <= end);
    const chapter = chapterName(chapters, chapterAt(chapters, time));
    const words = [clockText(time, outline.duration), chapter, isDamaged && "damaged"];
    setText(this.#tip, words.filter(Boolean).join(" · "));
    const tipWidth = this.#tip.offsetWidth;
    this.#tip.style.left = `${Math.max(Math.min(x - tipWidth / 2, width - tipWidth), 0)}px`;
    return time;
  }
}
