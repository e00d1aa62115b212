// How a frame's samples become R, G and B, by the rules of media/pixels/colour.py.

import { isHdr, toneTable } from "./tones.js";

/** @import { Format } from "../core/decoder.js" */
/** @import { Display } from "../file/notes.js" */

/**
 * @typedef {object} Colour
 * @property {number[][]} matrix for each of R, G and B from 0 to 1: the gains of Y, U and V, and an offset
 * @property {Float32Array | null} tones the table for HDR
 * @property {number[]} shifts log2 of the luma columns, and rows, for each chroma sample
 * @property {number[]} site where a chroma sample lies between those columns, and rows
 */

// Matrix codes of ITU-T H.273.
const IDENTITY = 0;
const BT709 = 1;
const BT601 = 6;
const YCGCO = 8;
const BT2020 = 9;
/** @type {Record<number, number[]>} */
// prettier-ignore
const RED_AND_BLUE_WEIGHTS = {
  [BT709]: [0.2126, 0.0722], 4: [0.3, 0.11], 5: [0.299, 0.114], [BT601]: [0.299, 0.114],
  7: [0.212, 0.087], [BT2020]: [0.2627, 0.0593], 10: [0.2627, 0.0593],
};
/** @type {Record<number, number[][]>} */
// prettier-ignore
const FIXED_ROWS = {
  [IDENTITY]: [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
  [YCGCO]: [[1, -1, 1], [1, 1, 0], [1, -1, -1]],
};
// prettier-ignore
const GREY_ROWS = [[1, 0, 0], [1, 0, 0], [1, 0, 0]];
// prettier-ignore
const SITES = [[0, 0.5], [0, 0.5], [0.5, 0.5], [0, 0], [0.5, 0], [0, 1], [0.5, 1]]; // by `siting`

/** @param {Format} format @param {Display} display @returns {Colour} */
export function colourOf(format, display) {
  const isMono = format.chroma === 400;
  const code = matrixCode(format, display);
  const scale = 1 << (format.bitDepth - 8);
  const peak = (1 << format.bitDepth) - 1;
  const luma = display.fullRange
    ? { span: peak, zero: 0 }
    : { span: 219 * scale, zero: 16 * scale };
  const difference = { span: display.fullRange ? peak : 224 * scale, zero: 128 * scale };
  const chroma = code === IDENTITY ? luma : difference;
  const ranges = [luma, chroma, chroma];
  const matrix = (isMono ? GREY_ROWS : rowsOf(code)).map((row) => {
    const gains = row.map((weight, plane) => weight / ranges[plane].span);
    const offset = gains.reduce((sum, gain, plane) => sum - gain * ranges[plane].zero, 0);
    return [...gains, offset];
  });
  const shifts = [
    Number(format.chroma === 420 || format.chroma === 422),
    Number(format.chroma === 420),
  ];
  const site = SITES[format.siting].map((place, axis) => place * shifts[axis]);
  return { matrix, tones: isHdr(display) ? toneTable(display) : null, shifts, site };
}

/** The signalled matrix, or the usual one. @param {Format} format @param {Display} display */
function matrixCode({ width, height }, display) {
  if (display.matrix in FIXED_ROWS || display.matrix in RED_AND_BLUE_WEIGHTS) return display.matrix;
  if (isHdr(display)) return BT2020;
  return width >= 1280 || height > 576 ? BT709 : BT601;
}

/** @param {number} code */
function rowsOf(code) {
  if (code in FIXED_ROWS) return FIXED_ROWS[code];
  const [red, blue] = RED_AND_BLUE_WEIGHTS[code];
  const green = 1 - red - blue;
  const redSpan = 2 - 2 * red;
  const blueSpan = 2 - 2 * blue;
  return [
    [1, 0, redSpan],
    [1, (-blue * blueSpan) / green, (-red * redSpan) / green],
    [1, blueSpan, 0],
  ];
}
