// Deinterlaces and colours without a GPU, by the kernels of web/painting.py.

import { HeldFrames } from "./job.js";
import { TABLE_SIDE } from "./tones.js";

/** @import { Plane } from "../core/decoder.js" */
/** @import { Field, Job } from "./job.js" */

const MARGIN = 128; // bytes that a kernel may touch past an array's end
const FULL_SCALE = (255 << 4) << 14; // `WHITE << GAIN_BITS`
const SAMPLE_SCALE = 32;
const TONE_SCALE = 4 * 255;

export class CpuPainter {
  canvas = document.createElement("canvas");
  /** @type {number[]} the addresses of the deinterlaced field's planes */
  #whole = [];
  /** @type {Float32Array | null} the table that is at `#tonesAddress` */
  #tones = null;
  #frames = new HeldFrames(
    (like) => this.#reserve(2 * like.samples.length),
    (address, { samples }) => new Uint16Array(this.#memory.buffer, address).set(samples),
  );
  #kernels;
  #memory;
  #context;
  #pixels;
  #scratch;
  #colouring;
  #tonesAddress;

  /** @param {WebAssembly.Module} module @param {number} width @param {number} height */
  constructor(module, width, height) {
    const { exports } = new WebAssembly.Instance(module);
    this.#kernels = /** @type {Record<string, (...values: (number | bigint)[]) => number>} */ (
      exports
    );
    this.#memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.#context = Object.assign(this.canvas, { width, height }).getContext("2d", {
      alpha: false,
    });
    this.#pixels = this.#reserve(4 * width * height);
    this.#scratch = this.#reserve(4 * (2 * width + MARGIN));
    this.#colouring = this.#reserve(MARGIN);
    this.#tonesAddress = this.#reserve(8 * TABLE_SIDE ** 3);
  }

  /** @param {Job} job */
  paint({ planes, field, hasFieldChroma, colour }) {
    const { width, height } = planes[0];
    const [y, u = y, v = y] = field
      ? this.#deinterlaced(planes, field)
      : this.#frames.copiesOf(planes);
    if (colour.tones && colour.tones !== this.#tones) this.#copyTones(colour.tones);
    const matrix = colour.matrix.flatMap((row) =>
      row.map((value, index) => Math.round((value * FULL_SCALE) / (index < 3 ? SAMPLE_SCALE : 1))),
    );
    const site = colour.site.map((place) => 2 * place);
    const fields = [
      width,
      height,
      ...colour.shifts,
      ...site,
      hasFieldChroma,
      Boolean(colour.tones),
    ];
    new BigInt64Array(this.#memory.buffer, this.#colouring).set([...fields, ...matrix].map(BigInt));
    this.#kernels.colour(this.#pixels, y, u, v, this.#tonesAddress, this.#scratch, this.#colouring);
    const pixels = new Uint8ClampedArray(this.#memory.buffer, this.#pixels, 4 * width * height);
    this.#context?.putImageData(new ImageData(pixels, width), 0, 0);
  }

  close() {}

  /** @param {Plane[]} planes @param {Field} field */
  #deinterlaced(planes, { previous, following, parity, isSecond }) {
    const frames = [previous, planes, following].map((frame) => this.#frames.copiesOf(frame));
    return planes.map(({ width, height }, index) => {
      const whole = (this.#whole[index] ??= this.#reserve(2 * width * height));
      const sources = frames.map((addresses) => addresses[index]);
      const numbers = [width, height, parity, isSecond, previous === planes].map(BigInt);
      this.#kernels.deinterlace(whole, ...sources, ...numbers);
      return whole;
    });
  }

  /** @param {Float32Array} tones */
  #copyTones(tones) {
    const table = new Int16Array(this.#memory.buffer, this.#tonesAddress, 4 * TABLE_SIDE ** 3);
    table.fill(TONE_SCALE);
    tones.forEach((value, at) => (table[at + Math.floor(at / 3)] = Math.round(value * TONE_SCALE)));
    this.#tones = tones;
  }

  /** @param {number} size */
  #reserve(size) {
    const address = this.#kernels.reserve(BigInt(size + MARGIN)) >>> 0;
    if (!address) throw new Error("the pictures are too large for this browser's memory");
    return address;
  }
}
