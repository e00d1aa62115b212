// How one frame is to be shown: the format's word, but for its notes (docs/format/tracks.md).

import { Cursor } from "./packets.js";

/** @import { Format } from "../core/decoder.js" */

/**
 * @typedef {object} Display
 * @property {number} aspect a sample's width over its height
 * @property {number[]} crop luma samples off the left, right, top and bottom
 * @property {number} fieldOrder 0 progressive, 1 top field first, 2 bottom field first
 * @property {number} matrix a code of ITU-T H.273, as are the next two
 * @property {number} primaries
 * @property {number} transfer
 * @property {number} fullRange
 * @property {number} masteringPeak in cd/m², as is the next; 0 if unknown
 * @property {number} contentPeak
 */

/** @type {Record<number, (body: Cursor) => Partial<Display>>} by the note's kind */
const NOTES = {
  2: (body) => ({ aspect: body.number() / body.number() }),
  3: (body) => ({ crop: numbers(body, 4) }),
  4: (body) => ({ masteringPeak: numbers(body, 9)[8] / 10_000 }),
  5: (body) => ({ contentPeak: body.number() }),
  7: (body) => ({ fieldOrder: body.number() }),
  8: (body) => ({ matrix: body.number() }),
  9: (body) => ({ primaries: body.number() }),
  10: (body) => ({ transfer: body.number() }),
  11: (body) => ({ fullRange: body.number() }),
};

/** That of a frame without notes. @param {Format} format @returns {Display} */
export function plainDisplay(format) {
  const { fieldOrder, matrix, primaries, transfer, fullRange } = format;
  return {
    aspect: format.aspectWidth / format.aspectHeight || 1,
    crop: [0, 0, 0, 0],
    fieldOrder,
    matrix,
    primaries,
    transfer,
    fullRange,
    masteringPeak: 0,
    contentPeak: 0,
  };
}

/** @param {Cursor} cursor @param {Format} format */
export function frameNotes(cursor, format) {
  const number = cursor.number();
  const display = plainDisplay(format);
  while (cursor.hasMore) {
    const parse = NOTES[cursor.number()];
    const body = new Cursor(cursor.sized());
    Object.assign(display, parse?.(body));
  }
  const [left, right, top, bottom] = display.crop;
  const hasArea = left + right < format.width && top + bottom < format.height;
  const hasShape = display.aspect > 0 && display.aspect < Infinity;
  if (!hasArea || !hasShape) throw new RangeError("a frame's notes leave no picture to show");
  return { number, display };
}

/** @param {Cursor} cursor @param {number} count */
function numbers(cursor, count) {
  return Array.from({ length: count }, () => cursor.number());
}
