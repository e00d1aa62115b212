/** The decoder in svmc.wasm: push bytes in, and pull events out. See docs/embedding.md. */

import { copyAnalysis } from "./analysis.js";
import { Exports, whole } from "./exports.js";

/**
 * @typedef {object} Format  what all the pictures of a stream share
 * @property {number} version
 * @property {number} width
 * @property {number} height
 * @property {number} chroma  400, 420, 422 or 444
 * @property {number} bitDepth
 * @property {number} chromaWidth  0 without chroma
 * @property {number} chromaHeight
 * @property {number} fieldOrder  0 progressive, 1 top field first, 2 bottom field first
 * @property {number} rateNumerator  frames a second
 * @property {number} rateDenominator
 * @property {number} tickNumerator  seconds for each unit of a timestamp
 * @property {number} tickDenominator
 * @property {number} aspectWidth  of a sample; 0 if that is unknown
 * @property {number} aspectHeight
 * @property {number} fullRange
 * @property {number} matrix
 * @property {number} primaries
 * @property {number} transfer
 * @property {number} siting
 * @property {number} quarterTurns
 * @property {number} mirrored
 * @property {number} lossless
 */

/**
 * Views of samples and payloads hold until the decoder's next call.
 * @typedef {{ samples: Uint8Array | Uint16Array, width: number, height: number }} Plane
 * @typedef {{ number: number, timestamp: number, key: boolean }} Frame
 * @typedef {Frame & { kind: "picture", scan: number, planes: Plane[],
 *   analysis: import("./analysis.js").Analysis | null }} PictureEvent
 * @typedef {{ type: number, offset: number, size: number, payload: Uint8Array }} Packet
 * @typedef {Frame & Packet & { kind: "packet" }} PacketEvent  its number is -1 unless it is a frame
 * @typedef {{ status: string, offset: number, size: number, message: string }} Fault
 * @typedef {{ kind: "needs-bytes" } | { kind: "end" } | { kind: "sequence", format: Format }
 *   | PictureEvent | Frame & { kind: "skipped" } | { kind: "lost", number: number, count: number }
 *   | PacketEvent | Fault & { kind: "damage" } | Fault & { kind: "refused" }} DecoderEvent
 */

/**
 * @typedef {object} DecoderOptions
 * @property {boolean} [packetsOnly]  give every packet, and decode none
 * @property {boolean} [grain]  false leaves out synthetic film grain
 * @property {number} [maxArea]  luma samples in a picture
 * @property {number} [maxPayload]  bytes in a packet
 * @property {number} [maxMemory]  bytes in all
 */

/** A decoder for one stream. It has an instance of the module, and so a memory, to itself. */
export class Decoder {
  #wasm;
  #address;
  #inspects = false;
  /** @type {Map<number, import("./analysis.js").Analysis>} of frames that wait for their turn */
  #analyses = new Map();

  /**
   * @param {WebAssembly.Module} module
   * @param {DecoderOptions} [options]
   */
  constructor(module, options = {}) {
    this.#wasm = new Exports(module);
    this.#address = this.#wasm.call.svmc_open();
    if (!this.#address) throw new RangeError("there is no memory for a decoder");
    for (const [name, value] of Object.entries(options)) {
      if (value !== undefined) this.#set(name, value);
    }
  }

  /** Whether the frames that are decoded from now on come with their `analysis`. */
  get inspect() {
    return this.#inspects;
  }

  set inspect(inspects) {
    this.#inspects = inspects;
    this.#wasm.call.set_inspects(this.#address, whole(Number(inspects)));
  }

  /** Frames below this number come as "skipped", unless later ones need their samples. */
  get hurryBefore() {
    return this.#get("Options").hurryBefore;
  }

  /** @param {number} number */
  set hurryBefore(number) {
    this.#set("hurryBefore", number);
  }

  /** The same, but those that had to be decoded come as "skipped" too. */
  get skipBefore() {
    return this.#get("Options").skipBefore;
  }

  /** @param {number} number */
  set skipBefore(number) {
    this.#set("skipBefore", number);
  }

  /**
   * @param {Uint8Array} bytes  the stream's next
   * @returns {number} how many it took: after "needs-bytes", at least one
   */
  push(bytes) {
    const { call, constants } = this.#wasm;
    const { inboxSize } = constants;
    const inbox = call.get_inbox(this.#address);
    let taken = 0;
    while (taken < bytes.length) {
      const piece = bytes.subarray(taken, taken + inboxSize);
      this.#wasm.bytes(inbox, inboxSize).set(piece);
      const count = Number(call.svmc_push(this.#address, inbox, whole(piece.length)));
      taken += count;
      if (count < piece.length) break;
    }
    return taken;
  }

  /** Says that no more bytes will come. */
  finish() {
    this.#wasm.call.svmc_finish(this.#address);
  }

  /**
   * For a seek. The format and the options stay, and a refusal is forgotten.
   * @param {number} offset  of the next bytes in the stream
   * @param {number} number  of the key frame that they lie before
   */
  reset(offset, number) {
    this.#wasm.call.svmc_reset(this.#address, whole(offset), whole(number));
    this.#analyses.clear();
  }

  /**
   * Works until it has an event to give.
   * @returns {DecoderEvent}
   */
  pull() {
    switch (this.#nextEvent()) {
      case "NEEDS_BYTES":
        return { kind: "needs-bytes" };
      case "SEQUENCE":
        return { kind: "sequence", format: this.#get("Format") };
      case "PICTURE":
        return this.#picture();
      case "SKIPPED": {
        const frame = frameOf(this.#get("Picture"));
        this.#analyses.delete(frame.number);
        return { kind: "skipped", ...frame };
      }
      case "LOST": {
        const { number, count } = this.#get("Picture");
        return { kind: "lost", number, count };
      }
      case "PACKET":
        return this.#packet();
      case "DAMAGE":
        return { kind: "damage", ...this.#fault() };
      case "REFUSED":
        return { kind: "refused", ...this.#fault() };
      default:
        return { kind: "end" };
    }
  }

  /** Its name. An analysis comes in coding order, and is kept for its picture. */
  #nextEvent() {
    for (;;) {
      const event = this.#wasm.names("Event")[Number(this.#wasm.call.svmc_pull(this.#address))];
      if (event !== "INSPECTED") return event;
      this.#analyses.set(this.#get("Packet").number, copyAnalysis(this.#wasm, this.#address));
    }
  }

  /**
   * @param {string} option
   * @param {number | boolean} value
   */
  #set(option, value) {
    this.#wasm.write("Options", this.#wasm.call.svmc_get_options(this.#address), option, value);
  }

  /** @param {string} record */
  #get(record) {
    const find = this.#wasm.call[`svmc_get_${record.toLowerCase()}`];
    return this.#wasm.read(record, find(this.#address));
  }

  /** @returns {PictureEvent} */
  #picture() {
    const picture = this.#get("Picture");
    const { width, height, chromaWidth, chromaHeight, bitDepth } = this.#get("Format");
    const planes = [this.#plane(0, width, height, bitDepth)];
    for (const index of chromaWidth ? [1, 2] : []) {
      planes.push(this.#plane(index, chromaWidth, chromaHeight, bitDepth));
    }
    const analysis = this.#analyses.get(picture.number) ?? null;
    this.#analyses.delete(picture.number);
    return { kind: "picture", ...frameOf(picture), scan: picture.scan, planes, analysis };
  }

  /**
   * @param {number} index
   * @param {number} width
   * @param {number} height
   * @param {number} bitDepth
   * @returns {Plane}
   */
  #plane(index, width, height, bitDepth) {
    const address = this.#wasm.call.svmc_get_plane(this.#address, whole(index));
    const { buffer, byteOffset } = this.#wasm.bytes(address);
    const Samples = bitDepth === 8 ? Uint8Array : Uint16Array;
    return { samples: new Samples(buffer, byteOffset, width * height), width, height };
  }

  /** @returns {PacketEvent} */
  #packet() {
    const packet = this.#get("Packet");
    const { type, offset, size, length } = packet;
    const payload = this.#wasm.bytes(this.#wasm.call.svmc_get_payload(this.#address), length);
    return { kind: "packet", type, offset, size, payload, ...frameOf(packet) };
  }

  /** @returns {Fault} */
  #fault() {
    const { status, offset, size } = this.#get("Fault");
    const message = this.#wasm.text(this.#wasm.call.svmc_message(whole(status)));
    return { status: this.#wasm.names("Status")[status], offset, size, message };
  }
}

/**
 * @param {{ number: number, timestamp: number, key: number }} record
 * @returns {Frame}
 */
function frameOf({ number, timestamp, key }) {
  return { number, timestamp, key: key !== 0 };
}
