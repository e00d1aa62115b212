// Gives the inspector its panel, its overlay and its strip along the time bar.

import { element } from "../dom.js";
import { Inspector } from "../inspector/inspector.js";

/** @import { Screen } from "../picture/screen.js" */
/** @import { Transport } from "../playback/transport.js" */

export class Inspection {
  panel = element("div", { class: "panel", hidden: "" });
  inspector = new Inspector(this.panel, () => this.drawOverlay());
  #stripState = "";
  #transport;
  #screen;
  #strip;

  /** @param {Transport} transport @param {Screen} screen @param {HTMLCanvasElement} strip */
  constructor(transport, screen, strip) {
    this.#transport = transport;
    this.#screen = screen;
    this.#strip = strip;
  }

  toggle() {
    this.#transport.inspects = !this.#transport.inspects;
    this.panel.hidden = !this.#transport.inspects;
    this.drawOverlay();
  }

  drawOverlay() {
    const { view, inspects } = this.#transport;
    const isShown = inspects && Boolean(view?.frame.analysis);
    const context = this.#screen.overlay(isShown && this.inspector.wantsGrey);
    if (view && isShown) this.inspector.draw(context, view.frame, view.field);
  }

  drawStrip() {
    const { sizes, keys, revision } = this.#transport.findings;
    const strip = this.#strip;
    const width = Math.round(strip.clientWidth * devicePixelRatio);
    const state = `${revision} ${width}`;
    if (!width || state === this.#stripState) return;
    this.#stripState = state;
    strip.width = width;
    strip.height = Math.round(strip.clientHeight * devicePixelRatio);
    const context = strip.getContext("2d");
    if (context) this.inspector.drawBits(context, sizes, keys);
  }
}
