/**
 * Answers each line of JSON on standard input, a case of tests/standalone/fuzz.py, with a line of
 * JSON: all that the decoder found.
 *
 *     node transcript.js svmc.wasm
 */

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { Decoder } from "../core/decoder.js";

/** @param {(Uint8Array | Uint16Array)[]} parts */
function digest(parts) {
  return parts.reduce((hash, part) => hash.update(part), createHash("md5")).digest("hex");
}

/** @param {import("../core/decoder.js").DecoderEvent} event */
function details(event) {
  switch (event.kind) {
    case "sequence":
      return [event.format.width, event.format.height];
    case "picture":
      return [event.number, event.scan, digest(event.planes.map((plane) => plane.samples))];
    case "skipped":
      return [event.number];
    case "lost":
      return [event.number, event.count];
    case "packet":
      return [event.type, event.offset, event.number, digest([event.payload])];
    case "damage":
    case "refused":
      return [event.status, event.offset, event.message];
    default:
      return [];
  }
}

/** @param {Decoder} decoder @param {Buffer} stream @param {number} piece bytes for each push */
function* transcribe(decoder, stream, piece) {
  for (let at = 0; ;) {
    const event = decoder.pull();
    if (event.kind !== "needs-bytes") yield [event.kind, ...details(event)];
    else if (at < stream.length) at += decoder.push(stream.subarray(at, at + piece));
    else decoder.finish();
    if (event.kind === "end" || event.kind === "refused") return;
  }
}

const module = new WebAssembly.Module(readFileSync(process.argv[2]));
createInterface({ input: process.stdin }).on("line", (line) => {
  const { stream, options, piece, starts, inspect } = JSON.parse(line);
  const bytes = Buffer.from(stream, "hex");
  const decoder = new Decoder(module, options);
  decoder.inspect = inspect;
  const found = [];
  for (const start of starts) {
    decoder.reset(start, 0);
    found.push(...transcribe(decoder, bytes.subarray(start), piece));
  }
  console.log(JSON.stringify(found));
});
