// Each frame's size, as bars along the time bar.

const BAR = "#9fb4cc";
const KEY_BAR = "#ff8a65";
const GAP_FROM = 4; // pixels for each frame, from which the bars stand apart

/**
 * A column that several frames share shows the largest. Heights go by the square root, or key
 * frames would flatten all others.
 * @param {CanvasRenderingContext2D} context
 * @param {Uint32Array} bytes by frame number
 * @param {Iterable<number>} keys the key frames' numbers
 */
export function drawBitBars(context, bytes, keys) {
  const { width, height } = context.canvas;
  const count = Math.min(bytes.length, width);
  /** @param {number} number */
  const columnOf = (number) => Math.floor((number * count) / bytes.length);
  const largest = new Uint32Array(count);
  bytes.forEach((size, number) => {
    largest[columnOf(number)] = Math.max(largest[columnOf(number)], size);
  });
  const keyColumns = new Set(Array.from(keys, columnOf));
  const top = largest.reduce((most, size) => Math.max(most, size), 1);
  const gap = width / count >= GAP_FROM ? 1 : 0;
  largest.forEach((size, column) => {
    const left = Math.round((column * width) / count);
    const right = Math.round(((column + 1) * width) / count) - gap;
    const bar = Math.ceil(Math.sqrt(size / top) * height);
    context.fillStyle = keyColumns.has(column) ? KEY_BAR : BAR;
    context.fillRect(left, height - bar, right - left, bar);
  });
}
