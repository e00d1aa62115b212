/** The source of decode.mjs, which decodes a file to y4m with the svmc.wasm beside it. */

import { openSync, readFileSync, readSync, statSync } from "node:fs";
import { Decoder } from "../core/decoder.js";
import { Y4mWriter } from "./y4m.js";

const USAGE = "usage: node decode.mjs IN.svmc OUT.y4m [-y]";
const [FAILED, BAD_USAGE, INCOMPLETE] = [1, 2, 3];
const READ_SIZE = 1 << 18;
// Container, "Damage": a few bytes must not make us write hours of stand-ins for lost frames.
const FREE_CONCEALMENT = 2 ** 31;
const CONCEALMENT_PER_BYTE = 4096;

/** Feeds a decoder from a file, which may be a pipe if it is not rewound. */
class Feed {
  offset = 0;
  #file;
  #buffer = new Uint8Array(READ_SIZE);
  #unread = new Uint8Array(0);

  /** @param {string} path */
  constructor(path) {
    this.#file = openSync(path, "r");
    this.canRewind = statSync(path).isFile();
  }

  /** @param {Decoder} decoder */
  serve(decoder) {
    if (this.#unread.length === 0) {
      const position = this.canRewind ? this.offset : null;
      const size = readSync(this.#file, this.#buffer, 0, READ_SIZE, position);
      this.#unread = this.#buffer.subarray(0, size);
      this.offset += size;
    }
    if (this.#unread.length === 0) decoder.finish();
    this.#unread = this.#unread.subarray(decoder.push(this.#unread));
  }

  rewind() {
    this.offset = 0;
    this.#unread = new Uint8Array(0);
  }
}

/**
 * All that a decoder finds. If the first sequence header is lost, it goes back once it has another.
 * @param {Decoder} decoder
 * @param {Feed} feed
 */
function* events(decoder, feed) {
  let goesBack = false;
  /** @type {import("../core/decoder.js").DecoderEvent[] | null} what came before the sequence */
  let early = [];
  for (let event = decoder.pull(); event.kind !== "end"; event = decoder.pull()) {
    if (event.kind === "needs-bytes") {
      feed.serve(decoder);
    } else if (event.kind === "refused") {
      throw new Error(event.message);
    } else if (early === null) {
      yield event;
    } else if (event.kind === "damage" && event.status === "NO_SEQUENCE") {
      goesBack = feed.canRewind;
    } else if (event.kind === "damage") {
      early.push(event);
    } else if (event.kind === "sequence") {
      yield event;
      if (goesBack) {
        decoder.reset(0, 0);
        feed.rewind();
      } else {
        yield* early;
      }
      early = null;
    }
  }
  if (early !== null) throw new Error("the stream has no sequence header");
}

/**
 * @param {string} input
 * @param {string} output
 * @param {boolean} overwrite
 */
function checkOutput(input, output, overwrite) {
  const source = statSync(input);
  const existing = statSync(output, { throwIfNoEntry: false });
  if (!existing?.isFile()) return;
  if (existing.dev === source.dev && existing.ino === source.ino) {
    throw new Error(`${output} is the input; choose another output`);
  }
  if (!overwrite) throw new Error(`${output} exists; -y replaces it`);
}

/**
 * @param {string} input
 * @param {string} output
 * @returns {number} the exit status
 */
function decode(input, output) {
  const module = new WebAssembly.Module(readFileSync(new URL("svmc.wasm", import.meta.url)));
  const feed = new Feed(input);
  let writer;
  let concealed = 0;
  let status = 0;
  for (const event of events(new Decoder(module), feed)) {
    if (event.kind === "sequence") {
      writer = new Y4mWriter(openSync(output, "w"), event.format);
    } else if (event.kind === "picture") {
      writer?.write(event.planes);
    } else if (event.kind === "damage") {
      console.error(`decode.mjs: byte ${event.offset}: ${event.message}`);
      status = INCOMPLETE;
    } else if (event.kind === "lost" && writer) {
      concealed += event.count * writer.samplesPerFrame;
      if (concealed > FREE_CONCEALMENT + CONCEALMENT_PER_BYTE * feed.offset) {
        throw new Error("too many frames are lost to make up for so small a stream");
      }
      console.error(`decode.mjs: frames lost: ${event.count}, from frame ${event.number} on`);
      for (let count = 0; count < event.count; count++) writer.repeat();
      status = INCOMPLETE;
    }
  }
  return status;
}

/** @param {string[]} words */
function main(words) {
  const paths = words.filter((word) => word !== "-y");
  if (paths.length !== 2 || paths.some((path) => path.startsWith("-"))) {
    console.error(USAGE);
    return BAD_USAGE;
  }
  try {
    checkOutput(paths[0], paths[1], words.includes("-y"));
    return decode(paths[0], paths[1]);
  } catch (error) {
    console.error(`decode.mjs: error: ${error instanceof Error ? error.message : error}`);
    return FAILED;
  }
}

process.exitCode = main(process.argv.slice(2));
