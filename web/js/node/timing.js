/**
 * Times a decoder on one thread, for tests/standalone/benchmark.py. It prints the milliseconds of
 * CPU time that the best of several runs took for each picture.
 *
 *     node timing.js svmc svmc.wasm STREAM.svmc RUNS
 *     node timing.js av1 ogv-decoder-video-av1-simd-wasm.js STREAM.ivf RUNS
 */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Decoder } from "../core/decoder.js";

const [IVF_HEADER, IVF_FRAME_HEADER] = [32, 12];

/** Each picture is copied out, as ogv.js does. @param {string} path @param {Buffer} stream */
function svmcRunner(path, stream) {
  const decoder = new Decoder(new WebAssembly.Module(readFileSync(path)));
  /** @type {(Uint8Array | Uint16Array)[]} */
  const copies = [];
  return () => {
    let [count, at] = [0, 0];
    decoder.reset(0, 0);
    for (let event = decoder.pull(); event.kind !== "end"; event = decoder.pull()) {
      if ("message" in event) throw new Error(event.message);
      if (event.kind === "needs-bytes" && at === stream.length) decoder.finish();
      if (event.kind === "needs-bytes") at += decoder.push(stream.subarray(at));
      if (event.kind !== "picture") continue;
      event.planes.forEach(({ samples }, index) =>
        (copies[index] ??= samples.slice()).set(samples),
      );
      count++;
    }
    return count;
  };
}

/** @param {string} path @param {Buffer} stream */
async function av1Runner(path, stream) {
  const decoder = await createRequire(import.meta.url)(path)({ videoFormat: {} });
  decoder.init(() => {});
  return () => {
    let count = 0;
    for (let at = IVF_HEADER; at < stream.length;) {
      const start = at + IVF_FRAME_HEADER;
      at = start + stream.readUInt32LE(at);
      decoder.frameBuffer = null;
      decoder.processFrame(stream.subarray(start, at), () => {});
      if (!decoder.frameBuffer) throw new Error(`ogv.js gave no picture ${count}`);
      decoder.recycleFrame(decoder.frameBuffer);
      count++;
    }
    return count;
  };
}

async function main() {
  const [codec, path, streamPath, runs] = process.argv.slice(2);
  const run = await (codec === "av1" ? av1Runner : svmcRunner)(path, readFileSync(streamPath));
  let best = Infinity;
  for (let index = 0; index < Number(runs); index++) {
    const before = process.cpuUsage();
    const count = run();
    const { user, system } = process.cpuUsage(before);
    best = Math.min(best, (user + system) / 1000 / count);
  }
  console.log(best);
}

main();
