// Shows a view as large as its room allows, under a canvas for the inspector.

import { element } from "../dom.js";
import { plainDisplay } from "../file/notes.js";
import { colourOf } from "./colour.js";
import { CpuPainter } from "./cpu-painter.js";
import { fitted, naturalSize, placement } from "./geometry.js";
import { openGpuPainter } from "./gpu-painter.js";

/** @import { Format } from "../core/decoder.js" */
/** @import { View } from "../playback/views.js" */
/** @import { Colour } from "./colour.js" */
/** @import { Size } from "./geometry.js" */
/** @import { Field, Painter } from "./job.js" */

export class Screen {
  /** Whether interlaced frames are shown as they are stored. */
  isWoven = false;
  onResize = () => {};
  #overlay = element("canvas", { class: "overlay" });
  #box = element("div", { class: "picture" }, this.#overlay);
  element = element("div", { class: "screen" }, this.#box);
  #observer = new ResizeObserver(([{ contentRect }]) => {
    this.#room = contentRect;
    this.#lay();
    this.onResize();
  });
  /** @type {Size} */
  #room = { width: 0, height: 0 };
  #transform = new DOMMatrix();
  /** @type {View | null} the last that had a picture */
  #view = null;
  /** @type {{ display: string, colour: Colour } | null} */
  #look = null;
  #format;
  /** @type {Painter} */
  #painter;

  /**
   * @param {Format} format @param {WebAssembly.Module} kernels for the CPU's painter
   * @param {string | null} choice of painter: "gpu", "cpu", or else the better one
   */
  constructor(format, kernels, choice) {
    const { width, height } = format;
    const onGpuLost = () => {
      const lost = this.#painter;
      this.#painter = new CpuPainter(kernels, width, height);
      lost.canvas.replaceWith(this.#painter.canvas);
      this.#lay();
      this.repaint();
    };
    const gpu =
      choice === "cpu" ? null : openGpuPainter(width, height, choice === "gpu", onGpuLost);
    this.#format = format;
    this.#painter = gpu ?? new CpuPainter(kernels, width, height);
    this.#box.prepend(this.#painter.canvas);
    this.#observer.observe(this.element);
  }

  /** Of the picture on show, in square pixels. */
  get size() {
    return naturalSize(this.#format, this.#view?.frame.display ?? plainDisplay(this.#format));
  }

  /** A lost frame leaves the picture before it. @param {View} view */
  show(view) {
    if (!view.frame.planes) return;
    this.#view = view;
    const display = JSON.stringify(view.frame.display);
    if (display !== this.#look?.display) {
      this.#look = { display, colour: colourOf(this.#format, view.frame.display) };
      this.#lay();
    }
    this.repaint();
  }

  repaint() {
    const view = this.#view;
    if (!view?.frame.planes || !this.#look) return;
    const { colour } = this.#look;
    const field = this.isWoven ? null : fieldOf(view);
    const hasFieldChroma = view.isField && !field && colour.shifts[1] > 0;
    this.#painter.paint({ planes: view.frame.planes, field, hasFieldChroma, colour });
  }

  /** A cleared context whose units are luma samples. @param {boolean} isGrey the picture under it */
  overlay(isGrey) {
    const context = /** @type {CanvasRenderingContext2D} */ (this.#overlay.getContext("2d"));
    context.reset();
    context.setTransform(new DOMMatrix().scale(devicePixelRatio).multiply(this.#transform));
    this.#box.classList.toggle("grey", isGrey);
    return context;
  }

  /** The luma sample under a pointer, or null. @param {MouseEvent} event */
  sampleAt({ clientX, clientY }) {
    const { left, top, right, bottom } = this.#box.getBoundingClientRect();
    if (clientX < left || clientX >= right || clientY < top || clientY >= bottom) return null;
    return this.#transform.inverse().transformPoint({ x: clientX - left, y: clientY - top });
  }

  /** The picture at its natural size, as a PNG. @returns {Promise<Blob | null>} */
  async still() {
    const size = this.size;
    if (!this.#view) return null;
    const canvas = Object.assign(element("canvas"), size);
    const context = canvas.getContext("2d", { alpha: false });
    this.repaint(); // WebGL's pixels last only until they are on screen
    context?.setTransform(placement(this.#format, this.#view.frame.display, size));
    context?.drawImage(this.#painter.canvas, 0, 0);
    return new Promise((resolve) => canvas.toBlob(resolve));
  }

  close() {
    this.#observer.disconnect();
    this.#painter.close();
    this.element.remove();
  }

  #lay() {
    const size = this.size;
    if (!this.#view) return;
    const box = fitted(size, this.#room);
    this.#transform = placement(this.#format, this.#view.frame.display, box);
    this.#box.style.width = `${box.width}px`;
    this.#box.style.height = `${box.height}px`;
    this.element.style.setProperty("--below", `${(this.#room.height - box.height) / 2}px`);
    this.#painter.canvas.style.transform = String(this.#transform);
    this.#overlay.width = Math.round(box.width * devicePixelRatio);
    this.#overlay.height = Math.round(box.height * devicePixelRatio);
  }
}

/** @param {View} view @returns {Field | null} */
function fieldOf({ frame, field, isField, earlier, later }) {
  if (!isField || !frame.planes) return null;
  const previous = earlier?.planes ?? later?.planes ?? frame.planes;
  const parity = (frame.display.fieldOrder - 1) ^ field;
  return { parity, isSecond: field === 1, previous, following: later?.planes ?? previous };
}
