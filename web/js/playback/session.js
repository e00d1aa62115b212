// Starts the two workers for a file.

import { CORE, PAINTING, WORKER } from "../assets.js";
import { connect } from "../workers/calls.js";

/** @import { Outline } from "../file/outline.js" */
/** @import { Remote } from "../workers/calls.js" */
/** @import { PictureDecoder } from "../workers/pictures.js" */
/** @import { Reader } from "../workers/reader.js" */

/**
 * @typedef {object} Session
 * @property {Remote<Reader>} reader
 * @property {Remote<PictureDecoder>} decoder
 * @property {WebAssembly.Module} painting
 * @property {Outline} outline
 * @property {number[]} decodableSounds
 */

/** @type {Promise<{ core: WebAssembly.Module, painting: WebAssembly.Module, script: string }> | null} */
let prepared = null;

/** Compiles the decoder, once for the page. */
export function prepare() {
  prepared ??= Promise.all([CORE, PAINTING].map(compile)).then(
    ([core, painting]) => {
      const script = URL.createObjectURL(new Blob([WORKER], { type: "text/javascript" }));
      return { core, painting, script };
    },
    () => {
      throw new Error("this browser cannot run the decoder, which needs WebAssembly with SIMD");
    },
  );
  return prepared;
}

/**
 * @param {Blob | string} source @param {AbortSignal} signal ends the workers
 * @param {(error: Error) => void} onFailure of a worker; if that is early, the result never comes
 * @returns {Promise<Session>}
 */
export async function openSession(source, signal, onFailure) {
  const { core, painting, script } = await prepare();
  signal.throwIfAborted();
  /** @param {Blob | string | null} source @param {MessagePort} other */
  const start = (source, other) => {
    const worker = new Worker(script);
    const { port1, port2: page } = new MessageChannel();
    worker.onmessage = ({ data }) => onFailure(new Error(data));
    worker.onerror = () => onFailure(new Error("the page cannot run the decoder's workers"));
    worker.postMessage({ core, source, page, other }, [page, other]);
    signal.addEventListener("abort", () => worker.terminate());
    return connect(port1);
  };
  const between = new MessageChannel();
  const reader = start(source, between.port1);
  const decoder = start(null, between.port2);
  const [outline, decodableSounds] = await Promise.all([
    reader.outline(),
    reader.decodableSounds(),
  ]);
  signal.throwIfAborted();
  return { reader, decoder, painting, outline, decodableSounds };
}

/** @param {string} text @returns {Uint8Array<ArrayBuffer>} */
export function fromBase64(text) {
  // Newer browsers have this, and it is many times faster.
  if ("fromBase64" in Uint8Array) return /** @type {any} */ (Uint8Array).fromBase64(text);
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return bytes;
}

/** @param {string} packed */
async function compile(packed) {
  const stream = new Blob([fromBase64(packed)])
    .stream()
    .pipeThrough(new DecompressionStream("gzip"));
  return WebAssembly.compile(await new Response(stream).arrayBuffer());
}
