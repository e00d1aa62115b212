// The one pop-up of the player, which holds a menu or the list of keys.

import { element } from "../dom.js";

/**
 * A heading if it has no action and no detail; greyed out if it has only no action.
 * @typedef {object} Item
 * @property {string} label
 * @property {string} [detail]
 * @property {boolean} [isChosen] absent unless it is a choice or a switch
 * @property {(() => void) | null} [action]
 */

export class Menu {
  element = element("div", { class: "menu", role: "menu", tabindex: "-1", hidden: "" });
  /** What is open, or "". */
  name = "";
  #onToggle;

  /** @param {() => void} onToggle */
  constructor(onToggle) {
    this.#onToggle = onToggle;
    this.element.onkeydown = (event) => this.#key(event);
  }

  /** @param {string} name @param {Item[]} items */
  toggle(name, items) {
    if (name === this.name) return this.close();
    this.name = name;
    this.element.dataset.name = name;
    this.element.replaceChildren(...items.map((item) => this.#row(item)));
    this.element.hidden = false;
    this.element.scrollTop = 0;
    this.element.focus({ preventScroll: true });
    this.#onToggle();
  }

  close() {
    if (!this.name) return;
    const player = /** @type {HTMLElement | null} */ (this.element.closest(".player"));
    if (this.element.matches(":focus-within")) player?.focus({ preventScroll: true });
    this.name = "";
    this.element.hidden = true;
    this.#onToggle();
  }

  /** @param {Item} item */
  #row({ label, detail, isChosen, action }) {
    if (!action && !detail) return element("h2", {}, label);
    const role = isChosen === undefined ? "menuitem" : "menuitemcheckbox";
    const row = element(
      "button",
      { type: "button", role },
      element("span", { dir: "auto" }, label),
    );
    if (detail) row.append(element("small", {}, detail));
    if (isChosen !== undefined) row.setAttribute("aria-checked", String(isChosen));
    row.disabled = !action;
    row.onclick = () => {
      this.close();
      action?.();
    };
    return row;
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.stopPropagation();
    const rows = [...this.element.querySelectorAll("button")].filter((row) => !row.disabled);
    if (!rows.length) return; // the keys scroll it
    event.preventDefault();
    const focused = rows.findIndex((row) => row.matches(":focus"));
    rows.at(focused < 0 ? Math.min(step, 0) : (focused + step) % rows.length)?.focus();
  }
}
