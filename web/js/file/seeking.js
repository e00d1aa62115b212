// Finds a frame and the key frame before it, in a few short reads of a file of any length.

import { timeOf } from "./outline.js";
import { PacketType } from "./packets.js";

/** @import { KeyPoint, Outline } from "./outline.js" */
/** @import { Scanner } from "./scanner.js" */

/** @typedef {KeyPoint & { time: number }} TimedKey */

/** Seconds. A time that is given for a frame's start may be this much short of it. */
export const ROUNDING = 1e-5;
const SHORT_STRETCH = 1 << 20; // bytes, which are quicker to read through than to bisect

export class Seeker {
  /** @type {Map<number, number>} by the key frame's number */
  #keyTimes = new Map([[0, 0]]);
  #searches = 0;
  #scanner;
  #outline;

  /** @param {Scanner} scanner @param {Outline} outline */
  constructor(scanner, outline) {
    this.#scanner = scanner;
    this.#outline = outline;
  }

  /** The last key frame up to a frame. @param {number} number @returns {Promise<KeyPoint>} */
  async keyOfFrame(number) {
    const { isIndexed, keys } = this.#outline;
    if (!isIndexed) return this.#bisectBytes((key) => key.number > number);
    return keys.findLast((key) => key.number <= number) ?? keys[0];
  }

  /** The last key frame up to a time. @param {number} time @returns {Promise<TimedKey>} */
  async keyAt(time) {
    const { isIndexed, keys, period } = this.#outline;
    const limit = time + ROUNDING;
    if (!isIndexed) return this.#bisectBytes((key) => key.time > limit);
    let low = 0;
    let high = keys.length;
    // At an even rate, these two settle it.
    const guess = keys.findLastIndex((key) => key.number * period <= limit);
    const guesses = [guess, guess + 1];
    while (high - low > 1) {
      const place = guesses.shift() ?? (low + high) >> 1;
      if (place <= low || place >= high) continue;
      if ((await this.timeOfKey(keys[place])) > limit) high = place;
      else low = place;
    }
    return { ...keys[low], time: await this.timeOfKey(keys[low]) };
  }

  /** The number of the frame on screen at a time. A later call cuts it short. @param {number} time */
  async frameAt(time) {
    const search = ++this.#searches;
    const key = await this.keyAt(time);
    let before = { number: key.number, time: key.time };
    let after = this.#outline.frameCount;
    for await (const packet of this.#scanner.packets(key.offset)) {
      const { number } = packet;
      if (search !== this.#searches) break;
      if (number < 0) continue;
      const start = timeOf(this.#outline, packet.timestamp);
      if (start > time + ROUNDING) after = Math.min(after, number);
      else if (number > before.number) before = { number, time: start };
      if (after <= before.number + 1 || (packet.key && number >= after)) break;
    }
    // Any frames between the two are lost, and are taken to keep the stated rate.
    const lost = Math.floor((time + ROUNDING - before.time) / this.#outline.period);
    return before.number + Math.max(Math.min(lost, after - 1 - before.number), 0);
  }

  /** @param {KeyPoint} key */
  async timeOfKey(key) {
    const known = this.#keyTimes.get(key.number);
    if (known !== undefined) return known;
    for await (const { number, timestamp } of this.#scanner.packets(key.offset)) {
      if (number < 0) continue;
      // It is a later frame if the key frame is lost.
      const time = timeOf(this.#outline, timestamp) - (number - key.number) * this.#outline.period;
      this.#keyTimes.set(key.number, time);
      return time;
    }
    return Infinity;
  }

  /** For a file that has lost its index. @param {(key: TimedKey) => boolean} isTooLate */
  async #bisectBytes(isTooLate) {
    let best = { ...this.#outline.keys[0], time: 0 };
    let low = best.offset;
    let high = this.#outline.size;
    while (low < high) {
      const middle = high - low > SHORT_STRETCH ? Math.floor((low + high) / 2) : low;
      const found = await this.#firstKey(middle, high);
      if (found && !isTooLate(found.key)) {
        best = found.key;
        low = found.end;
      } else {
        high = middle;
      }
    }
    return best;
  }

  /** The first key frame whose sequence packet lies between two offsets. @param {number} start @param {number} end */
  async #firstKey(start, end) {
    let offset = -1;
    for await (const packet of this.#scanner.packets(start)) {
      const { number } = packet;
      if (offset < 0 && packet.offset >= end) break;
      if (packet.type === PacketType.SEQUENCE) offset = packet.offset;
      if (number < 0 || offset < 0) continue;
      const time = timeOf(this.#outline, packet.timestamp);
      if (packet.key) return { key: { number, offset, time }, end: packet.offset + packet.size };
      offset = -1;
    }
    return null;
  }
}
