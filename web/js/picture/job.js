// What the two painters are given. They turn it into the same pixels, one for each luma sample.

/** @import { Plane } from "../core/decoder.js" */
/** @import { Colour } from "./colour.js" */

/**
 * One field of a frame, with the frames on either side, which show where the picture moves.
 * @typedef {object} Field
 * @property {number} parity of the rows that it has
 * @property {boolean} isSecond in time
 * @property {Plane[]} previous the frame's own planes if it has no neighbour, as is the next
 * @property {Plane[]} following
 */
/**
 * @typedef {object} Job
 * @property {Plane[]} planes
 * @property {Field | null} field null: the whole frame
 * @property {boolean} hasFieldChroma two fields are shown woven, each with chroma rows of its own
 * @property {Colour} colour
 */
/** @typedef {{ canvas: HTMLCanvasElement, paint(job: Job): void, close(): void }} Painter */

const FRAMES_HELD = 3;

/**
 * A painter's copies of the last few frames, so that each is copied once.
 * @template Copy
 */
export class HeldFrames {
  /** @type {Map<Plane[], Copy[]>} with the last used at the end */
  #copies = new Map();
  #make;
  #fill;

  /** @param {(like: Plane) => Copy} make @param {(copy: Copy, plane: Plane) => void} fill */
  constructor(make, fill) {
    this.#make = make;
    this.#fill = fill;
  }

  /** @param {Plane[]} planes */
  copiesOf(planes) {
    const held = this.#copies.get(planes);
    const copies = held ?? this.#spare() ?? planes.map(this.#make);
    if (!held) planes.forEach((plane, index) => this.#fill(copies[index], plane));
    this.#copies.delete(planes);
    this.#copies.set(planes, copies);
    return copies;
  }

  #spare() {
    if (this.#copies.size < FRAMES_HELD) return null;
    const [[oldest, copies]] = this.#copies;
    this.#copies.delete(oldest);
    return copies;
  }
}
