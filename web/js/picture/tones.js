// HDR for an SDR screen, as a table. It is the curve of media/libav/tone_mapping.py.

/** @import { Display } from "../file/notes.js" */
/** @typedef {number[][]} Matrix */

export const TABLE_SIDE = 33;
const PQ = 16; // transfer codes of ITU-T H.273
const HLG = 18;
const SDR_WHITE = 203; // cd/m²; where ITU-R BT.2408 puts white paper
const USUAL_PEAK = 1000;
// PQ's constants, from SMPTE ST 2084.
const M1 = 2610 / 16384;
const M2 = 2523 / 32;
const C1 = 107 / 128;
const C2 = 2413 / 128;
const C3 = 299 / 16;

const BT709_LUMINANCE = [0.2126, 0.7152, 0.0722];
// prettier-ignore
const BT2020_TO_BT709 = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]];
/** @type {Record<number, Matrix>} of linear light, by the code of the primaries: BT.709 and P3 */
// prettier-ignore
const TO_BT709 = {
  1: [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
  12: [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]],
};

/** @param {Display} display */
export function isHdr({ transfer }) {
  return transfer === PQ || transfer === HLG;
}

/** From HDR's R'G'B' to BT.709's, from 0 to 1. Red runs fastest. @param {Display} display */
export function toneTable(display) {
  const toBt709 = TO_BT709[display.primaries] ?? BT2020_TO_BT709;
  const peak = peakOf(display);
  const levels = Array.from({ length: TABLE_SIDE }, (_, step) => step / (TABLE_SIDE - 1));
  const lights = levels.map(display.transfer === PQ ? fromPq : fromHlg);
  const table = new Float32Array(3 * TABLE_SIDE ** 3);
  let at = 0;
  for (const blue of lights) {
    for (const green of lights) {
      for (const red of lights) {
        const light = toBt709.map((row) => dot(row, [red, green, blue]));
        table.set(shown(display.transfer === PQ ? light : onHlgDisplay(light), peak), at);
        at += 3;
      }
    }
  }
  return table;
}

/** The brightest that the picture may be, in cd/m². @param {Display} display */
function peakOf({ transfer, contentPeak, masteringPeak }) {
  const stated = [contentPeak, masteringPeak].find((value) => value >= 100 && value <= 10_000);
  return Math.max((transfer === PQ && stated) || USUAL_PEAK, 1.1 * SDR_WHITE);
}

/** @param {number[]} light in BT.709's primaries and cd/m² @param {number} peak */
function shown(light, peak) {
  // A colour that BT.709 lacks moves towards the grey of its own luminance, and keeps its hue.
  const luminance = dot(BT709_LUMINANCE, light);
  const saturation = luminance / Math.max(luminance - Math.min(...light, 0), 1e-9);
  const inside = light.map((value) => luminance + (value - luminance) * saturation);
  // The curve is for the strongest of R, G and B, and scales all three alike.
  const strongest = Math.max(...inside, 1e-9);
  const gain = rolledOff(strongest, peak) / strongest / SDR_WHITE;
  return inside.map((value) => Math.min(Math.max(value * gain, 0), 1) ** (1 / 2.4));
}

/** ITU-R BT.2390: unchanged up to a knee, then a spline to SDR's white. @param {number} light @param {number} peak */
function rolledOff(light, peak) {
  const top = toPq(peak);
  const level = Math.min(toPq(light) / top, 1);
  const most = toPq(SDR_WHITE) / top;
  const knee = 1.5 * most - 0.5;
  if (level <= knee) return light;
  const t = (level - knee) / (1 - knee);
  const rise = 3 * t ** 2 - 2 * t ** 3;
  const spline = (1 - rise) * knee + t * (1 - t) ** 2 * (1 - knee) + rise * most;
  return fromPq(spline * top);
}

/** @param {number} signal */
function fromPq(signal) {
  const root = signal ** (1 / M2);
  return 10_000 * (Math.max(root - C1, 0) / (C2 - C3 * root)) ** (1 / M1);
}

/** @param {number} light */
function toPq(light) {
  const power = (light / 10_000) ** M1;
  return ((C1 + C2 * power) / (1 + C3 * power)) ** M2;
}

/** The scene's light, from 0 to 1. @param {number} signal */
function fromHlg(signal) {
  if (signal <= 0.5) return signal ** 2 / 3;
  return (Math.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12;
}

/** ITU-R BT.2100's light on a display of the nominal peak. @param {number[]} scene */
function onHlgDisplay(scene) {
  const gain = USUAL_PEAK * Math.max(dot(BT709_LUMINANCE, scene), 0) ** 0.2;
  return scene.map((value) => gain * value);
}

/** @param {number[]} one @param {number[]} other */
function dot(one, other) {
  return one[0] * other[0] + one[1] * other[1] + one[2] * other[2];
}
