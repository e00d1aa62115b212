// The words over the picture: subtitles, warnings, and notices of what a key has done.

import { element, setText } from "../dom.js";
import { icon, iconButton } from "./icons.js";
import { lackingSound } from "./words.js";

/** @import { Transport } from "../playback/transport.js" */

const NOTICE_LENGTH = 1500; // milliseconds

export class Lettering {
  #words = element("span");
  #lost = element("span");
  #warning = element("span");
  #notice = element("span", { role: "status" });
  #isDismissed = false;
  #noticeTimer = 0;
  #transport;
  subtitle = element("div", { class: "subtitle", dir: "auto" }, this.#words);

  /** @param {Transport} transport @param {() => void} onDismiss of the warning */
  constructor(transport, onDismiss) {
    this.#transport = transport;
    const dismiss = iconButton("close", "Dismiss", () => {
      this.#isDismissed = true;
      onDismiss();
    });
    this.badges = element(
      "div",
      { class: "badges" },
      element("p", { class: "lost" }, icon("warning"), this.#lost),
      element("p", { class: "warning" }, icon("warning"), this.#warning, dismiss),
      element("p", { class: "notice" }, this.#notice),
    );
  }

  update() {
    const { view, tracks, time } = this.#transport;
    setText(this.#words, tracks.wordsAt(time));
    setText(this.#lost, view && !view.frame.planes ? "Damaged: these pictures are lost" : "");
    setText(this.#warning, this.#isDismissed ? "" : this.#warningText());
  }

  /** @param {string} words @param {boolean} stays until the next */
  say(words, stays) {
    setText(this.#notice, words);
    clearTimeout(this.#noticeTimer);
    if (!stays) this.#noticeTimer = window.setTimeout(() => this.say("", true), NOTICE_LENGTH);
  }

  #warningText() {
    const { tracks, outline } = this.#transport;
    const lacking = tracks.sounds.filter((track) => !tracks.usable.has(track));
    const warnings = [
      lacking.length && lackingSound(lacking),
      outline.isCut && "This file is cut short.",
    ];
    return warnings.filter(Boolean).join(" ");
  }
}
