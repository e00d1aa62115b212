// Passes over a file's packets that decode nothing. Several may run at once.

import { Decoder } from "../core/decoder.js";
import { eventsOf } from "./events.js";

/** @import { Bytes } from "./bytes.js" */

export class Scanner {
  /** @type {Decoder[]} */
  #idle = [];
  #core;
  #bytes;

  /** @param {WebAssembly.Module} core @param {Bytes} bytes */
  constructor(core, bytes) {
    this.#core = core;
    this.#bytes = bytes;
    this.size = bytes.size;
  }

  /** Only the first pass is sure to meet the "sequence" event. @param {number} offset any byte */
  async *events(offset) {
    const decoder = this.#idle.pop() ?? new Decoder(this.#core, { packetsOnly: true });
    try {
      yield* eventsOf(decoder, (at) => this.#bytes.read(at), { offset, number: 0 });
    } finally {
      this.#idle.push(decoder);
    }
  }

  /** @param {number} offset any byte */
  async *packets(offset) {
    for await (const event of this.events(offset)) {
      if (event.kind === "packet") yield event;
    }
  }
}
