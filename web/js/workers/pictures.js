// The worker that decodes pictures.

import { Decoder } from "../core/decoder.js";
import { eventsOf } from "../file/events.js";
import { frameNotes, plainDisplay } from "../file/notes.js";
import { timeOf } from "../file/outline.js";
import { PacketType, parsed } from "../file/packets.js";
import { moving } from "./calls.js";

/** @import { Plane } from "../core/decoder.js" */
/** @import { Display } from "../file/notes.js" */
/** @import { KeyPoint, Outline } from "../file/outline.js" */
/** @import { Remote } from "./calls.js" */
/** @import { Reader } from "./reader.js" */

/**
 * @typedef {object} Frame
 * @property {number} number
 * @property {number} time
 * @property {Display} display
 * @property {Plane[] | null} planes null if it is lost
 * @property {any} analysis for the inspector, or null
 */

export class PictureDecoder {
  /** @type {AsyncGenerator<Frame, void> | null} */
  #frames = null;
  #runs = 0;
  #decoder;
  #reader;
  #outline;

  /** @param {WebAssembly.Module} core @param {Remote<Reader>} reader */
  static async open(core, reader) {
    const outline = await reader.outline();
    const decoder = new Decoder(core);
    const from = { offset: outline.sequenceOffset, number: 0 };
    for await (const event of eventsOf(decoder, reader.read, from)) {
      if (event.kind === "sequence") break;
    }
    return new PictureDecoder(decoder, reader, outline);
  }

  /** @param {Decoder} decoder @param {Remote<Reader>} reader @param {Outline} outline */
  constructor(decoder, reader, outline) {
    this.#decoder = decoder;
    this.#reader = reader;
    this.#outline = outline;
  }

  /**
   * From now on, `next` gives the frames from one on.
   * @param {number} wanted its number
   * @param {number} lookBack frames before it to give too, as far as they follow its key frame
   * @param {boolean} inspect
   */
  start(wanted, lookBack, inspect) {
    const run = ++this.#runs;
    const stopped = this.#frames?.return();
    const place = Promise.all([this.#reader.keyOfFrame(wanted), stopped]).then(([key]) => ({
      key,
      first: Math.max(wanted - lookBack, key.number),
    }));
    this.#frames = this.#decode(place, inspect, () => run !== this.#runs);
  }

  /** Frames before this one may be left out, if no other needs them. @param {number} number */
  hurry(number) {
    this.#decoder.hurryBefore = number;
  }

  /** Null after the last. Calls may overlap, and are answered in their order. */
  async next() {
    const frame = (await this.#frames?.next())?.value;
    if (!frame) return null;
    return moving(frame, frame.planes?.map((plane) => plane.samples.buffer) ?? []);
  }

  /**
   * @param {Promise<{ key: KeyPoint, first: number }>} place given once the decoder is free
   * @param {boolean} inspect @param {() => boolean} isStale
   */
  async *#decode(place, inspect, isStale) {
    const { key, first } = await place;
    if (isStale()) return;
    const decoder = this.#decoder;
    decoder.skipBefore = first;
    decoder.hurryBefore = 0;
    decoder.inspect = inspect;
    const outline = this.#outline;
    /** @type {Map<number, Display>} */
    const displays = new Map();
    let display = plainDisplay(outline.format);
    /** @type {{ number: number, time: number } | null} the last frame whose time is known */
    let timed = null;
    for await (const event of eventsOf(decoder, this.#reader.read, key)) {
      if (event.kind === "packet" && event.type === PacketType.NOTES) {
        const notes = parsed(event.payload, (cursor) => frameNotes(cursor, outline.format));
        if (notes) displays.set(notes.number, notes.display);
      } else if (event.kind === "lost") {
        timed ??= { number: key.number, time: await this.#reader.timeOfKey(key) };
        const end = Math.min(event.number + event.count, outline.frameCount);
        for (let number = Math.max(event.number, first); number < end; number++) {
          const time = timed.time + (number - timed.number) * outline.period;
          yield { number, time, display, planes: null, analysis: null };
        }
      } else if (event.kind === "picture" || event.kind === "skipped") {
        timed = { number: event.number, time: timeOf(outline, event.timestamp) };
        display = displays.get(event.number) ?? plainDisplay(outline.format);
        displays.delete(event.number);
        if (event.kind === "picture") {
          const planes = event.planes.map((plane) => ({
            ...plane,
            samples: plane.samples.slice(),
          }));
          yield { ...timed, display, planes, analysis: event.analysis };
        }
        await messagesTaken();
      }
      if (isStale()) return;
    }
  }
}

const LOOP = new MessageChannel();

/** Lets the messages in that have come meanwhile. A timer would take 4 ms each time. */
function messagesTaken() {
  return new Promise((resolve) => {
    LOOP.port1.onmessage = resolve;
    LOOP.port2.postMessage(null);
  });
}
