// The payloads of packets that hold no pictures: docs/format/container.md and tracks.md.

/** @import { Form } from "./contents.js" */

export const PacketType = Object.freeze({
  SEQUENCE: 0x01,
  END: 0x02,
  CONTENTS: 0xa0,
  ATTACHMENT: 0xa1,
  TRACK: 0xa2,
  NOTES: 0xa3,
  ENDING: 0xa4,
  SPARE_SEQUENCE: 0xa7,
});
export const MICROSECOND = 1e-6;
const TRIMMED = 1;
const OWN_FORM = 2;
const BROKEN = 4;

/**
 * @typedef {object} TrackPacket
 * @property {number} track
 * @property {number} serial
 * @property {number} time in seconds, as is the next
 * @property {number} duration
 * @property {number} trimStart in samples, as is the next
 * @property {number} trimEnd
 * @property {Form | null} form if it is not the track's
 * @property {boolean} broken
 * @property {Uint8Array} data
 */

/** Reads a payload's fields in turn, and throws a RangeError past its end. */
export class Cursor {
  #bytes;
  #at = 0;

  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.#bytes = bytes;
  }

  get hasMore() {
    return this.#at < this.#bytes.length;
  }

  number() {
    let value = 0;
    for (let scale = 1; this.hasMore && scale < 2 ** 63; scale *= 128) {
      const byte = this.#bytes[this.#at++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new RangeError("a packet is malformed");
  }

  signed() {
    const folded = this.number();
    return folded % 2 ? -(folded + 1) / 2 : folded / 2;
  }

  sized() {
    const length = this.number();
    if (length > this.#bytes.length - this.#at) throw new RangeError("a packet is malformed");
    this.#at += length;
    return this.#bytes.slice(this.#at - length, this.#at);
  }

  rest() {
    return this.#bytes.subarray(this.#at);
  }
}

/**
 * What `parse` makes of a payload, or null if that is malformed.
 * @template T
 * @param {Uint8Array} payload
 * @param {(cursor: Cursor) => T} parse
 */
export function parsed(payload, parse) {
  try {
    return parse(new Cursor(payload));
  } catch (error) {
    if (error instanceof RangeError) return null;
    throw error;
  }
}

/** @param {Cursor} cursor @returns {TrackPacket} */
export function trackPacket(cursor) {
  const track = cursor.number();
  const serial = cursor.number();
  const flags = cursor.number();
  const time = cursor.signed() * MICROSECOND;
  const duration = cursor.number() * MICROSECOND;
  const trimStart = flags & TRIMMED ? cursor.number() : 0;
  const trimEnd = flags & TRIMMED ? cursor.number() : 0;
  const form = flags & OWN_FORM ? ownForm(cursor) : null;
  const broken = Boolean(flags & BROKEN);
  return { track, serial, time, duration, trimStart, trimEnd, form, broken, data: cursor.rest() };
}

/** @param {Cursor} cursor @returns {Form} */
function ownForm(cursor) {
  const rate = cursor.number();
  const channels = cursor.number();
  const mask = cursor.number();
  return { rate, channels, mask, setup: cursor.sized() };
}

/** The end packet. Its keys lack the first. @param {Cursor} cursor */
export function seekIndex(cursor) {
  const frameCount = cursor.number();
  const endOffset = cursor.number();
  const keys = [];
  let number = 0;
  let offset = 0;
  for (let left = cursor.number(); left > 0; left--) {
    number += cursor.number();
    offset += cursor.number();
    keys.push({ number, offset });
  }
  return { frameCount, endOffset, keys };
}
