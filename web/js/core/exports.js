/** An instance of svmc.wasm, and the reading of its records by the description that it carries. */

/**
 * @typedef {object} Description
 * @property {Record<string, string[]>} records  the fields of each, which are 64-bit integers,
 *   or 32-bit ones in the rows of an analysis
 * @property {Record<string, Record<number, string>>} enums  the names of each one's numbers
 * @property {Record<string, number>} constants
 */

const FIELD_SIZE = 8;
const HIGH_WORD = 2 ** 32;

/** @param {string} name */
function camelCase(name) {
  return name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
}

export class Exports {
  #memory;
  #description;
  /** @type {Map<string, string[]>} */
  #fields = new Map();

  /** @param {WebAssembly.Module} module */
  constructor(module) {
    const { exports } = new WebAssembly.Instance(module);
    const [section] = WebAssembly.Module.customSections(module, "svmc");
    /** Integers go in and come out as BigInts, and addresses as Numbers. */
    this.call = /** @type {Record<string, (...values: (number | bigint)[]) => any>} */ (exports);
    this.#memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.#description = /** @type {Description} */ (JSON.parse(new TextDecoder().decode(section)));
    for (const [record, fields] of Object.entries(this.#description.records)) {
      this.#fields.set(record, fields.map(camelCase));
    }
  }

  get constants() {
    return this.#description.constants;
  }

  /** @param {string} enumeration */
  names(enumeration) {
    return this.#description.enums[enumeration];
  }

  /** @param {string} record */
  fields(record) {
    return this.#fields.get(record) ?? [];
  }

  /**
   * A view, which holds until the memory grows. An address past 2 GiB arrives as a negative number.
   * @param {number} address
   * @param {number} [size]  up to the memory's end, if left out
   */
  bytes(address, size) {
    return new Uint8Array(this.#memory.buffer, address >>> 0, size);
  }

  /** @param {number} address  of text that ends with a zero */
  text(address) {
    const bytes = this.bytes(address);
    return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
  }

  /**
   * @param {string} record
   * @param {number} address
   * @returns {any} a copy, with Numbers as its fields
   */
  read(record, address) {
    const view = new DataView(this.#memory.buffer, address >>> 0);
    /** @type {Record<string, number>} */
    const copy = {};
    this.fields(record).forEach((field, index) => {
      const at = index * FIELD_SIZE;
      copy[field] = view.getUint32(at, true) + view.getInt32(at + 4, true) * HIGH_WORD;
    });
    return copy;
  }

  /**
   * @param {string} record
   * @param {number} address
   * @param {string} field
   * @param {number | boolean} value
   */
  write(record, address, field, value) {
    const index = this.fields(record).indexOf(field);
    if (index < 0) throw new RangeError(`${record} has no field ${field}`);
    const view = new DataView(this.#memory.buffer, address >>> 0);
    view.setBigInt64(index * FIELD_SIZE, whole(Number(value)), true);
  }
}

/**
 * A number as the module takes it. Infinity stands for a very large one.
 * @param {number} value
 */
export function whole(value) {
  const limit = Number.MAX_SAFE_INTEGER;
  return BigInt(Math.trunc(Math.max(-limit, Math.min(value, limit))));
}
