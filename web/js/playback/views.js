// The decoded frames around the one on show, and their views: a frame, or each of its fields.

/** @import { Frame } from "../workers/pictures.js" */
/** @import { Session } from "./session.js" */

/**
 * @typedef {object} View
 * @property {Frame} frame
 * @property {boolean} isField
 * @property {number} field 0 or 1, in time
 * @property {number} time
 * @property {number} end the next view's time, as far as it is known
 * @property {Frame | undefined} earlier the frame just before it, as is the next just after
 * @property {Frame | undefined} later
 */

const MEMORY = 1 << 26; // bytes of frames on each side of the one on show
const FRAMES = { least: 3, most: 24 };
const MIN_DEINTERLACED_HEIGHT = 8;

export class Views {
  /** @type {Frame[]} by number; a decoder in a hurry leaves gaps */
  #frames = [];
  #current = 0; // the number of the frame on show, or sought
  #asked = 0;
  #runs = 0;
  #isExhausted = false;
  #session;
  #onChange;
  #onFailure;

  /**
   * @param {Session} session @param {(frame: Frame | null) => void} onChange
   * @param {(error: Error) => void} onFailure
   */
  constructor(session, onChange, onFailure) {
    this.#session = session;
    this.#onChange = onChange;
    this.#onFailure = onFailure;
    const { width, height, bitDepth } = session.outline.format;
    const fitting = Math.floor(MEMORY / (width * height * (bitDepth > 8 ? 4 : 2)));
    /** How many frames are kept on each side. */
    this.depth = Math.min(Math.max(fitting, FRAMES.least), FRAMES.most);
  }

  /** The last frame that has been decoded. */
  get newest() {
    return this.#frames.at(-1);
  }

  /** Whether enough is decoded to start playing. */
  get isPrimed() {
    return this.#isExhausted || this.#ahead() >= this.depth / 2;
  }

  get isExhausted() {
    return this.#isExhausted;
  }

  /** Drops all frames, and those on their way. */
  forget() {
    this.#runs += 1;
    this.#frames = [];
    this.#asked = 0;
    this.#isExhausted = false;
  }

  /** Decodes afresh. @param {number} wanted @param {number} lookBack @param {boolean} inspect */
  restart(wanted, lookBack, inspect) {
    this.forget();
    this.#session.decoder.start(wanted, lookBack, inspect);
    this.moveTo(wanted);
  }

  /** Whether a frame is here, or is the next to come. @param {number} number */
  reaches(number) {
    const isNext = !this.#isExhausted && number === (this.newest?.number ?? NaN) + 1;
    return isNext || this.#frames.some((frame) => frame.number === number);
  }

  /** Keeps the frames around this one. @param {number} number */
  moveTo(number) {
    this.#current = number;
    while (this.#frames.length - this.#ahead() > this.depth) this.#frames.shift();
    const run = this.#runs;
    while (!this.#isExhausted && this.#ahead() + this.#asked < this.depth) {
      this.#asked += 1;
      this.#session.decoder.next().then(
        (frame) => run === this.#runs && this.#take(frame),
        (error) => run === this.#runs && this.#onFailure(error),
      );
    }
  }

  /** Those that are ready, in order, from a frame on. @param {number} number @returns {Generator<View>} */
  *from(number) {
    const { period, format } = this.#session.outline;
    for (const [index, frame] of this.#frames.entries()) {
      if (frame.number < number) continue;
      const [before, after] = [this.#frames[index - 1], this.#frames[index + 1]];
      const earlier = before?.number === frame.number - 1 ? before : undefined;
      const later = after?.number === frame.number + 1 ? after : undefined;
      const end = later?.time ?? frame.time + period;
      const { fieldOrder } = frame.display;
      const isField =
        (fieldOrder === 1 || fieldOrder === 2) && format.height >= MIN_DEINTERLACED_HEIGHT;
      if (isField && !after && !this.#isExhausted) return; // the deinterlacer looks ahead
      const middle = isField ? frame.time + Math.min(end - frame.time, period) / 2 : end;
      yield { frame, isField, field: 0, time: frame.time, end: middle, earlier, later };
      if (isField) yield { frame, isField, field: 1, time: middle, end, earlier, later };
    }
  }

  #ahead() {
    return this.#frames.filter((frame) => frame.number > this.#current).length;
  }

  /** @param {Frame | null} frame */
  #take(frame) {
    this.#asked -= 1;
    if (frame) this.#frames.push(frame);
    else this.#isExhausted = true;
    this.moveTo(this.#current);
    this.#onChange(frame);
  }
}

/** How many views lie from one to a later one, counting those never decoded. @param {View} from @param {View} to */
export function distance(from, to) {
  const perFrame = from.isField ? 2 : 1;
  return (to.frame.number - from.frame.number) * perFrame + to.field - from.field;
}
