// Shows how the picture on show was coded: layers over it, and a panel beside it.

import { element, setAttribute, setText } from "../dom.js";
import { drawBitBars } from "./bits.js";
import { CodedPicture } from "./coded-picture.js";
import { LAYERS, stroke } from "./layers.js";
import { bitsText, describeBlock } from "./syntax.js";

/** @import { Analysis } from "../core/analysis.js" */
/** @import { Swatch } from "./layers.js" */

const HINT = "Click or tap a block to see its syntax.";
const NO_BLOCKS = "It is coded losslessly, sample by sample, and has no blocks to show.";

export class Inspector {
  /** The keys of the layers that are on. */
  #shown = new Set(["m", "b"]);
  /** @type {{ x: number, y: number } | null} it stays in place as the pictures change */
  #point = null;
  /** @type {Map<string, HTMLButtonElement>} */
  #switches = new Map();
  #title = element("h3");
  #summary = element("p");
  #legend = element("ul", { class: "inspector-legend" });
  #details = element("div", { class: "inspector-block" });
  #redraw;

  /** @param {HTMLElement} panel an empty one @param {() => void} redraw leads to `draw` */
  constructor(panel, redraw) {
    this.#redraw = redraw;
    for (const [key, { title }] of Object.entries(LAYERS)) {
      const label = [title, element("kbd", { "aria-hidden": "true" }, key)];
      const button = element("button", { type: "button", "aria-keyshortcuts": key }, ...label);
      button.addEventListener("click", () => this.toggle(key));
      this.#switches.set(key, button);
    }
    this.#showSwitches();
    const switches = element("div", { class: "inspector-switches" }, ...this.#switches.values());
    const parts = [switches, this.#title, this.#summary, this.#legend, this.#details];
    panel.append(element("div", { class: "inspector-contents" }, ...parts));
  }

  /** Whether a tint is on, whose colours read true only on a grey picture. */
  get wantsGrey() {
    return [...this.#shown].some((key) => LAYERS[key].isTint);
  }

  /** @param {string} key of a layer */
  toggle(key) {
    if (!Object.hasOwn(LAYERS, key)) return;
    if (!this.#shown.delete(key)) {
      for (const other of this.#shown) {
        if (LAYERS[key].isTint && LAYERS[other].isTint) this.#shown.delete(other);
      }
      this.#shown.add(key);
    }
    this.#showSwitches();
    this.#redraw();
  }

  /** @param {number} x @param {number} y in the frame's luma samples */
  pick(x, y) {
    this.#point = { x, y };
  }

  /**
   * @param {CanvasRenderingContext2D} context cleared; its units are the frame's luma samples
   * @param {{ number: number, analysis: Analysis | null }} frame
   * @param {number} field 0 or 1, in time
   */
  draw(context, { number, analysis }, field) {
    if (!analysis?.pictures.values.length) {
      setText(this.#title, `Frame ${number}`);
      setText(this.#summary, analysis ? NO_BLOCKS : "");
      this.#legend.replaceChildren();
      this.#details.replaceChildren();
      return;
    }
    const picture = new CodedPicture(analysis, field);
    context.save();
    context.scale(1, picture.linesPerRow);
    const layers = Object.entries(LAYERS).filter(([key]) => this.#shown.has(key));
    this.#showLegend(layers.flatMap(([, layer]) => layer.draw(context, picture)));
    this.#showPicture(picture, number);
    this.#showBlock(context, picture, number);
    context.restore();
  }

  /**
   * @param {CanvasRenderingContext2D} context a cleared strip along the time bar
   * @param {Uint32Array} bytes by frame number @param {Iterable<number>} keys
   */
  drawBits(context, bytes, keys) {
    drawBitBars(context, bytes, keys);
  }

  #showSwitches() {
    for (const [key, button] of this.#switches) {
      setAttribute(button, "aria-pressed", this.#shown.has(key));
    }
  }

  /** @param {Swatch[]} swatches */
  #showLegend(swatches) {
    const items = swatches.map(({ label, colour }) => {
      const item = element("li", colour ? {} : { class: "unused" }, label);
      item.style.setProperty("--swatch", colour);
      return item;
    });
    this.#legend.replaceChildren(...items);
  }

  /** @param {CodedPicture} picture @param {number} number */
  #showPicture(picture, number) {
    const part = picture.structure === "frame" ? "" : `, ${picture.structure} field`;
    const blocks = `${picture.blocks.length.toLocaleString("en")} blocks`;
    const bits = `${bitsText(picture.bits)} bits`;
    setText(this.#title, `Frame ${number}${part}: ${picture.kind} picture`);
    setText(this.#summary, `QP ${picture.qp} · ${blocks} · ${bits}`);
  }

  /** @param {CanvasRenderingContext2D} context @param {CodedPicture} picture @param {number} number */
  #showBlock(context, picture, number) {
    const block = this.#point && picture.blockAt(this.#point.x, this.#point.y);
    if (!block) {
      this.#details.replaceChildren(element("p", {}, HINT));
      return;
    }
    context.beginPath();
    context.rect(block.x, block.y, block.width, block.height);
    stroke(context, "#000", 4);
    stroke(context, "#fff", 2);
    this.#details.replaceChildren(...describeBlock(block, picture, number));
  }
}
