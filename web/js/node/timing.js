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

/**
 * Release 1.9.0 is the only one with SIMD, and overflows its stack on any AV1 stream.
 * So its stack is moved up to 1 MiB, into the first block of its heap, which we take.
 * @param {string} path
 */
async function openOgv(path) {
  const wasmBinary = readFileSync(path.replace(/js$/, "wasm"));
  const stackPointer = wasmBinary.indexOf(Buffer.from("017f0141e0fe1a0b", "hex"));
  if (stackPointer < 0) throw new Error("this is not the SIMD decoder of ogv.js 1.9.0");
  wasmBinary.write("017f0141f0ff3f0b", stackPointer, "hex");
  const decoder = await createRequire(import.meta.url)(path)({ videoFormat: {}, wasmBinary });
  decoder._malloc(1 << 20);
  return decoder;
}

/** @param {string} path @param {Buffer} stream */
async function av1Runner(path, stream) {
  const decoder = await openOgv(path);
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
