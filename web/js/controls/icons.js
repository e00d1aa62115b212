// Icons on a grid of 24, and the buttons that show them.

import { element, setAttribute } from "../dom.js";

const SVG = "http://www.w3.org/2000/svg";
const HORN = "M4 9.5v5h3.5L12 18.5v-13L7.5 9.5z";
const DOT = "m-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0";

/** Each has a path that is filled, and one that is only stroked. */
const ICONS = {
  play: ["M8 5.5v13l10.5-6.5z", ""],
  pause: ["M7 5.5h2.5v13H7zM14.5 5.5H17v13h-2.5z", ""],
  replay: ["", "M5 12a7 7 0 1 0 2.3-5.2L5 9M5 4.5V9h4.5"],
  back: ["M13 7.5v9L6.5 12z", "M17 7v10"],
  forward: ["M11 7.5v9l6.5-4.5z", "M7 7v10"],
  sound: [HORN, "M15.5 9.5a3.5 3.5 0 0 1 0 5M18 6.5a7.5 7.5 0 0 1 0 11"],
  muted: [HORN, "M16 9.5l5 5M21 9.5l-5 5"],
  tracks: [
    "",
    "M5.5 5h13a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2h-13a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2M7 11.5h2M12 11.5h5M7 15h6M16 15h1",
  ],
  chapters: ["", "M4.5 7h.5M4.5 12h.5M4.5 17h.5M9 7h10.5M9 12h10.5M9 17h10.5"],
  inspector: ["", "M4 4h16v16H4zM12 4v16M4 12h16M12 16h8M16 12v8"],
  more: [`M12 5.5${DOT}M12 12${DOT}M12 18.5${DOT}`, ""],
  enlarge: ["", "M4.5 9V4.5H9M15 4.5h4.5V9M19.5 15v4.5H15M9 19.5H4.5V15"],
  shrink: ["", "M9 4.5V9H4.5M19.5 9H15V4.5M15 19.5V15h4.5M4.5 15H9v4.5"],
  close: ["", "M7 7l10 10M17 7L7 17"],
  warning: ["", "M12 4l9 15.5H3zM12 10v4M12 16.8v.1"],
};

/** @typedef {keyof typeof ICONS} IconName */

/** @param {IconName} name */
export function icon(name) {
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("viewBox", "0 0 24 24");
  picture.setAttribute("aria-hidden", "true");
  for (const [index, outline] of ICONS[name].entries()) {
    const path = picture.appendChild(document.createElementNS(SVG, "path"));
    path.setAttribute("d", outline);
    path.setAttribute("fill", index ? "none" : "currentColor");
  }
  return picture;
}

/** @param {IconName} name @param {string} label @param {() => void} action */
export function iconButton(name, label, action) {
  const button = element("button", { type: "button" });
  button.onclick = action;
  relabel(button, name, label);
  return button;
}

/** @param {HTMLButtonElement} button @param {IconName} name @param {string} label */
export function relabel(button, name, label) {
  if (button.dataset.icon !== name) button.replaceChildren(icon(name));
  setAttribute(button, "data-icon", name);
  setAttribute(button, "aria-label", label);
  setAttribute(button, "title", label);
}
