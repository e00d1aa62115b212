// Feeds a decoder with a file's bytes.

/** @import { Decoder } from "../core/decoder.js" */

/**
 * The events from a place in the file to its end. A refusal is thrown.
 * @param {Decoder} decoder
 * @param {(offset: number) => Promise<Uint8Array>} read
 * @param {{ offset: number, number: number }} from
 */
export async function* eventsOf(decoder, read, from) {
  decoder.reset(from.offset, from.number);
  let offset = from.offset;
  /** @type {Uint8Array} */
  let unread = new Uint8Array();
  for (;;) {
    const event = decoder.pull();
    if (event.kind === "end") return;
    if (event.kind === "refused") throw new Error(event.message);
    if (event.kind !== "needs-bytes") {
      yield event;
      continue;
    }
    if (!unread.length) {
      unread = await read(offset);
      offset += unread.length;
    }
    if (unread.length) unread = unread.subarray(decoder.push(unread));
    else decoder.finish();
  }
}
