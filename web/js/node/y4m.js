/** Pictures as a y4m file, with FFmpeg's names for the formats. */

import { writeFileSync } from "node:fs";

const FRAME = Buffer.from("FRAME\n");
/** @type {Record<number, string>} by siting */
const SITINGS = { 1: "mpeg2", 3: "paldv" };

/** @param {import("../core/decoder.js").Format} format */
function colourName({ chroma, bitDepth, siting }) {
  if (chroma === 400) return bitDepth === 8 ? "mono" : "mono10";
  if (bitDepth === 10) return `${chroma}p10`;
  return chroma === 420 ? `420${SITINGS[siting] ?? "jpeg"}` : `${chroma}`;
}

/** @param {import("../core/decoder.js").Format} format */
function header(format) {
  const words = [
    "YUV4MPEG2",
    `W${format.width}`,
    `H${format.height}`,
    `F${format.rateNumerator}:${format.rateDenominator}`,
    `I${"ptb"[format.fieldOrder]}`,
    `A${format.aspectWidth}:${format.aspectWidth && format.aspectHeight}`,
    `C${colourName(format)}`,
    `XCOLORRANGE=${format.fullRange ? "FULL" : "LIMITED"}`,
  ];
  return `${words.join(" ")}\n`;
}

export class Y4mWriter {
  #file;
  #last;

  /**
   * @param {number} file
   * @param {import("../core/decoder.js").Format} format
   */
  constructor(file, format) {
    this.#file = file;
    const { width, height, chromaWidth, chromaHeight, bitDepth } = format;
    const Samples = bitDepth === 8 ? Uint8Array : Uint16Array;
    const count = width * height + 2 * chromaWidth * chromaHeight;
    this.#last = new Samples(count).fill(1 << (bitDepth - 1));
    writeFileSync(file, header(format));
  }

  get samplesPerFrame() {
    return this.#last.length;
  }

  /** @param {import("../core/decoder.js").Plane[]} planes */
  write(planes) {
    let at = 0;
    for (const { samples } of planes) {
      this.#last.set(samples, at);
      at += samples.length;
    }
    this.repeat();
  }

  /** Writes the last picture again, or mid-grey if there has been none. */
  repeat() {
    writeFileSync(this.#file, FRAME);
    writeFileSync(this.#file, this.#last);
  }
}
