// Where a frame's samples go when it is cropped, given its aspect, mirrored and turned.

/** @import { Format } from "../core/decoder.js" */
/** @import { Display } from "../file/notes.js" */

/** @typedef {{ width: number, height: number }} Size */

const MAX_STRETCH = 16; // so that no aspect asks for a canvas without bounds

/** In square pixels. One side is stretched, so no sample is lost. @param {Format} format @param {Display} display @returns {Size} */
export function naturalSize(format, display) {
  const kept = croppedSize(format, display);
  const stretch = (/** @type {number} */ ratio) => Math.min(Math.max(ratio, 1), MAX_STRETCH);
  const width = Math.round(kept.width * stretch(display.aspect));
  const height = Math.round(kept.height * stretch(1 / display.aspect));
  return format.quarterTurns % 2 ? { width: height, height: width } : { width, height };
}

/** The largest of that shape inside a room. @param {Size} shape @param {Size} room @returns {Size} */
export function fitted(shape, room) {
  const scale = Math.min(room.width / shape.width, room.height / shape.height);
  return { width: Math.round(shape.width * scale), height: Math.round(shape.height * scale) };
}

/** From luma samples to the pixels of a box that the picture fills. @param {Format} format @param {Display} display @param {Size} box */
export function placement(format, display, box) {
  const kept = croppedSize(format, display);
  const [left, , top] = display.crop;
  return new DOMMatrix()
    .scale(box.width, box.height)
    .translate(0.5, 0.5)
    .rotate(90 * format.quarterTurns)
    .scale(format.mirrored ? -1 : 1, 1)
    .translate(-0.5, -0.5)
    .scale(1 / kept.width, 1 / kept.height)
    .translate(-left, -top);
}

/** @param {Format} format @param {Display} display @returns {Size} */
function croppedSize({ width, height }, { crop: [left, right, top, bottom] }) {
  return { width: width - left - right, height: height - top - bottom };
}
