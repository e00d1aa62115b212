// The keyboard. The keys are those of `svmc play`, and a few more.

/** @import { Player } from "./player.js" */

export const KEY_LIST = [
  ["Space", "Pause or play"],
  ["Comma  Full stop", "Step back, forward"],
  ["←  →", "5 seconds back, forward"],
  ["↓  ↑", "A minute back, forward"],
  ["Home  End", "First frame, last frame"],
  ["PgUp  PgDn", "Previous chapter, next"],
  ["digits, Enter", "Go to that frame"],
  ["-  +  U", "Quieter, louder, mute"],
  ["A  S", "Next sound, next subtitles"],
  ["L", "Loop"],
  ["F", "Full screen"],
  ["W", "Woven frame, not deinterlaced"],
  ["P", "Save this picture"],
  ["X", "Inspector"],
  ["B  M  V  Q", "Blocks, modes, vectors, QP"],
  ["I  C", "Filter choice, CR mask"],
  ["H  ?", "This list"],
];
const LAYER_KEYS = [..."bmvqic"];
const VOLUME_STEP = 0.1;
const MAX_DIGITS = 9;

/** @type {Record<string, (player: Player) => void>} by `KeyboardEvent.key`, in lower case */
const ACTIONS = {
  " ": (player) => player.togglePlay(),
  ",": (player) => player.step(-1),
  ".": (player) => player.step(1),
  arrowleft: (player) => player.skip(-5),
  arrowright: (player) => player.skip(5),
  arrowdown: (player) => player.skip(-60),
  arrowup: (player) => player.skip(60),
  home: (player) => player.transport.seekFrame(0),
  end: (player) => player.transport.seekFrame(Infinity, 1),
  pageup: (player) => player.skipChapter(-1),
  pagedown: (player) => player.skipChapter(1),
  "-": (player) => player.changeVolume(-VOLUME_STEP),
  "+": (player) => player.changeVolume(VOLUME_STEP),
  "=": (player) => player.changeVolume(VOLUME_STEP),
  u: (player) => player.toggleMute(),
  a: (player) => player.nextSound(),
  s: (player) => player.nextSubtitle(),
  l: (player) => player.toggleLoop(),
  f: (player) => player.toggleFullScreen(),
  w: (player) => player.toggleWoven(),
  p: (player) => player.saveStill(),
  x: (player) => player.toggleInspector(),
  h: (player) => player.toggleMenu("keys"),
  "?": (player) => player.toggleMenu("keys"),
  escape: (player) => player.menu.close(),
};

export class Keyboard {
  #typed = ""; // the digits of a frame's number
  #player;

  /** @param {Player} player */
  constructor(player) {
    this.#player = player;
  }

  /** @param {KeyboardEvent} event */
  handle(event) {
    const key = event.key.toLowerCase();
    if (event.ctrlKey || event.metaKey || event.altKey || key === "shift") return;
    this.#player.wake();
    if (this.#type(key) || (!belongsToControl(event) && this.#act(key))) event.preventDefault();
  }

  /** Whether the key was part of a frame's number. @param {string} key */
  #type(key) {
    const player = this.#player;
    const typed = this.#typed;
    this.#typed = "";
    if (/^\d$/.test(key)) this.#typed = (typed + key).slice(0, MAX_DIGITS);
    else if (!typed) return false;
    else if (key === "backspace") this.#typed = typed.slice(0, -1);
    else if (key === "enter") player.transport.seekFrame(Number(typed));
    player.say(this.#typed && `Go to frame ${this.#typed}`, true);
    return Boolean(this.#typed) || key === "enter";
  }

  /** @param {string} key */
  #act(key) {
    if (LAYER_KEYS.includes(key)) this.#player.toggleLayer(key);
    else if (Object.hasOwn(ACTIONS, key)) ACTIONS[key](this.#player);
    else return false;
    return true;
  }
}

/** Whether the control that has the focus does something of its own with the key. @param {KeyboardEvent} event */
function belongsToControl({ key, target }) {
  if (!(target instanceof HTMLElement)) return false;
  if (target.matches("input[type=range]")) return /^(Arrow|Home|End|Page)/.test(key);
  return key === " " && target.matches("button, input, summary");
}
