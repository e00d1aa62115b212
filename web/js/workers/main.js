// The script of both workers. The first message says which one this is to be.

import { connect, serve } from "./calls.js";
import { PictureDecoder } from "./pictures.js";
import { Reader } from "./reader.js";

/**
 * @typedef {object} Order
 * @property {WebAssembly.Module} core
 * @property {Blob | string | null} source the file, for the reader; null for the pictures' worker
 * @property {MessagePort} page
 * @property {MessagePort} other the other worker
 */

/** @param {MessageEvent<Order>} message */
onmessage = async ({ data: { core, source, page, other } }) => {
  try {
    if (source === null) {
      serve(page, await PictureDecoder.open(core, connect(other)));
    } else {
      const reader = await Reader.open(core, source);
      serve(page, reader);
      serve(other, reader);
    }
  } catch (error) {
    postMessage(error instanceof Error ? error.message : String(error));
  }
};
