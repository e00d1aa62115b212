// What a file's first and last packets say of the whole, without reading what lies between.

import { NO_CONTENTS, parseContents } from "./contents.js";
import { MICROSECOND, PacketType, parsed, seekIndex, trackPacket } from "./packets.js";

/** @import { Format } from "../core/decoder.js" */
/** @import { Contents } from "./contents.js" */
/** @import { Scanner } from "./scanner.js" */

/** @typedef {{ number: number, offset: number }} KeyPoint a place where decoding can start */
/**
 * @typedef {object} Outline
 * @property {Format} format
 * @property {Contents} contents its chapters' times count from `origin`
 * @property {number} size in bytes
 * @property {number} sequenceOffset of a sound sequence packet
 * @property {KeyPoint[]} keys only the first, unless the file `isIndexed`
 * @property {boolean} isIndexed
 * @property {boolean} isCut it has no end packet
 * @property {number} frameCount
 * @property {number} period seconds a frame, at the stated rate
 * @property {number} origin the first frame's time in the file; the player counts from there
 * @property {number} duration until picture and sound have both ended
 */

const FIRST_TAIL = 1 << 18; // bytes
const MAX_REORDER = 64; // frames
const MAX_FRAMES_PAST_BYTES = 65_536; // Container, "Damage"

/** @param {Scanner} scanner @returns {Promise<Outline>} */
export async function readOutline(scanner) {
  const { format, first, ...head } = await readHead(scanner);
  let tail = await readTail(scanner, FIRST_TAIL);
  for (let length = 4 * FIRST_TAIL; !tail.hasLastFrame; length *= 4) {
    tail = await readTail(scanner, length);
  }
  const { index, last } = tail;
  const contents = head.contents ?? tail.contents ?? NO_CONTENTS;
  const period = format.rateDenominator / format.rateNumerator;
  const origin = secondsOf(format, first.timestamp) - first.number * period;
  const frameCount = Math.max(index?.frameCount ?? 0, last.number + 1);
  const lastStart = secondsOf(format, last.timestamp) + (frameCount - 1 - last.number) * period;
  const soundEnds = contents.tracks
    .filter((track) => track.kind === "audio")
    .map((track) => tail.trackEnds.get(track.id) ?? -Infinity);
  const chapters = contents.chapters
    .map(({ start, title }) => ({ start: start - origin, title }))
    .sort((one, other) => one.start - other.start);
  return {
    format,
    contents: { ...contents, chapters },
    size: scanner.size,
    sequenceOffset: head.sequenceOffset,
    keys: [
      { number: 0, offset: head.picturesOffset },
      ...(tail.isIndexed && index ? index.keys : []),
    ],
    isIndexed: tail.isIndexed,
    isCut: !index,
    frameCount,
    period,
    origin,
    duration:
      Math.max(lastStart + (tail.lastLength || period), origin + period, ...soundEnds) - origin,
  };
}

/** A frame's time in the player. @param {Outline} outline @param {number} timestamp */
export function timeOf(outline, timestamp) {
  return secondsOf(outline.format, timestamp) - outline.origin;
}

/** @param {Format} format @param {number} timestamp */
function secondsOf(format, timestamp) {
  return (timestamp * format.tickNumerator) / format.tickDenominator;
}

/** Up to the first frame; or on to the next sequence packet, if the first is lost. @param {Scanner} scanner */
async function readHead(scanner) {
  let format = null;
  let contents = null;
  let first = null;
  let sequenceOffset = -1;
  let picturesOffset = 0; // attached files are not read again
  for await (const event of scanner.events(0)) {
    if (event.kind === "sequence") format = event.format;
    if (event.kind !== "packet") continue;
    const { type, number, timestamp } = event;
    if (type === PacketType.SEQUENCE || type === PacketType.SPARE_SEQUENCE) {
      sequenceOffset = event.offset;
    }
    if (type === PacketType.CONTENTS) contents ??= parseContents(event.payload);
    if (type === PacketType.ATTACHMENT && !first) picturesOffset = event.offset + event.size;
    if (number >= 0) first ??= { number, timestamp };
    if (format && first && sequenceOffset >= 0) {
      return { format, contents, first, sequenceOffset, picturesOffset };
    }
  }
  throw new Error(format ? "this file has no pictures" : "this file's header is lost or damaged");
}

/** @param {Scanner} scanner @param {number} length bytes before the end to start at */
async function readTail(scanner, length) {
  const start = Math.max(scanner.size - length, 0);
  const tail = {
    contents: /** @type {Contents | null} */ (null),
    index: /** @type {ReturnType<typeof seekIndex> | null} */ (null),
    isIndexed: false,
    last: { number: -1, timestamp: 0 },
    hasLastFrame: start === 0,
    lastLength: 0,
    trackEnds: /** @type {Map<number, number>} */ (new Map()),
  };
  let frames = 0;
  for await (const { type, offset, payload, number, timestamp, key } of scanner.packets(start)) {
    if (number >= 0) {
      frames += 1;
      if (number > tail.last.number) tail.last = { number, timestamp };
      if (key || frames > MAX_REORDER) tail.hasLastFrame = true;
    } else if (type === PacketType.TRACK) {
      const packet = parsed(payload, trackPacket);
      if (packet)
        tail.trackEnds.set(packet.track, packet.time + (packet.trimEnd ? 0 : packet.duration));
    } else if (type === PacketType.CONTENTS) {
      tail.contents = parseContents(payload);
    } else if (type === PacketType.ENDING) {
      tail.lastLength = (parsed(payload, (cursor) => cursor.number()) ?? 0) * MICROSECOND;
    } else if (type === PacketType.END) {
      const index = parsed(payload, seekIndex);
      if (!index || index.frameCount > offset + MAX_FRAMES_PAST_BYTES) continue;
      tail.index = index;
      tail.isIndexed = index.endOffset === offset;
      if (frames && index.frameCount === tail.last.number + 1) tail.hasLastFrame = true;
      break;
    }
  }
  return tail;
}
