// What has been learnt of a file while reading it: its damage, and the sizes of its frames.

/** @import { Batch } from "../workers/tracks.js" */
/** @import { Frame } from "../workers/pictures.js" */
/** @import { Session } from "./session.js" */

const SURVEY_STEP = 1 << 22; // bytes
const LARGEST_SURVEYED = 1 << 28; // a larger file gives its frames' sizes only as it plays
const MAX_SIZED_FRAMES = 1 << 24;
const MAX_STRETCHES = 1000;

export class Findings {
  /** @type {{ start: number, end: number }[]} the damaged stretches, apart and in order */
  damage = [];
  /** Counts the changes, so that nothing is drawn again without need. */
  revision = 0;
  #isSurveyed = false;
  #session;

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
    const { frameCount, isCut, duration, keys } = session.outline;
    /** In bytes, by number; 0 if unknown. */
    this.sizes = new Uint32Array(Math.min(frameCount, MAX_SIZED_FRAMES));
    this.keys = keys.map((key) => key.number);
    if (isCut) this.#mark(duration);
  }

  /** @param {Frame} frame */
  addFrame({ planes, time }) {
    if (!planes) this.#mark(time);
  }

  /** @param {Batch} batch */
  addBatch({ frames, damage }) {
    this.#addSizes(frames);
    for (const time of damage) this.#mark(time);
  }

  /** Reads all frames' sizes, once. @param {() => void} onProgress */
  async survey(onProgress) {
    if (this.#isSurveyed || this.#session.outline.size > LARGEST_SURVEYED) return;
    this.#isSurveyed = true;
    /** @type {number | null} */
    let offset = 0;
    while (offset !== null) {
      const { frames, next } = await this.#session.reader.survey(offset, SURVEY_STEP);
      this.#addSizes(frames);
      onProgress();
      offset = next;
    }
  }

  /** @param {Batch["frames"]} frames */
  #addSizes(frames) {
    for (const { number, size } of frames) this.sizes[number] = size;
    this.revision += 1;
  }

  /** Marks a frame's length. @param {number} time */
  #mark(time) {
    const { period, duration } = this.#session.outline;
    const start = Math.max(Math.min(time, duration - period), 0);
    const end = start + period;
    const slack = period / 2 + duration / MAX_STRETCHES;
    const before = this.damage.filter((stretch) => stretch.end + slack < start);
    const after = this.damage.filter((stretch) => stretch.start - slack > end);
    const touched = this.damage.slice(before.length, this.damage.length - after.length);
    const joined = {
      start: Math.min(start, touched[0]?.start ?? start),
      end: Math.max(end, touched.at(-1)?.end ?? end),
    };
    this.damage = [...before, joined, ...after];
  }
}
