// A file's bytes, from a Blob or by HTTP ranges. Only a few blocks are in memory at a time.

const BLOCK = 1 << 18;
const KEPT_BLOCKS = 160; // enough that pictures find what the sound, 2 s ahead, has fetched
const BLOCKS_AHEAD = 3;
const RETRIES = 3;
const RETRY_DELAY = 1000; // milliseconds

/** @typedef {(start: number, end: number) => Promise<ArrayBuffer>} ReadRange */

export class Bytes {
  /** @type {Map<number, Promise<ArrayBuffer>>} with the last used at the end */
  #blocks = new Map();
  #readRange;

  /** @param {number} size @param {ReadRange} readRange */
  constructor(size, readRange) {
    this.size = size;
    this.#readRange = readRange;
  }

  /** Some bytes from `offset` on; none at the end. @param {number} offset */
  async read(offset) {
    if (offset >= this.size) return new Uint8Array();
    const index = Math.floor(offset / BLOCK);
    const block = this.#block(index);
    const readsOn = offset > 0 && offset % BLOCK === 0;
    for (let ahead = 1; readsOn && ahead <= BLOCKS_AHEAD; ahead++) {
      if ((index + ahead) * BLOCK < this.size) this.#block(index + ahead);
    }
    return new Uint8Array(await block, offset % BLOCK);
  }

  /** @param {number} index */
  #block(index) {
    let block = this.#blocks.get(index);
    if (!block) {
      block = this.#readRange(index * BLOCK, Math.min((index + 1) * BLOCK, this.size));
      block.catch(() => this.#blocks.delete(index));
    }
    this.#blocks.delete(index);
    this.#blocks.set(index, block);
    if (this.#blocks.size > KEPT_BLOCKS) {
      const [oldest] = this.#blocks.keys();
      this.#blocks.delete(oldest);
    }
    return block;
  }
}

/** @param {Blob | string} source a file, or an absolute URL */
export async function openBytes(source) {
  if (source instanceof Blob) return bytesOfBlob(source);
  const first = await request(source, { headers: range(0, BLOCK) });
  // A server that knows no ranges sends the whole file.
  if (first.status !== 206) return bytesOfBlob(await first.blob());
  const start = await first.arrayBuffer();
  return new Bytes(await sizeOf(source, first), async (from, to) =>
    from === 0 && start.byteLength === to ? start : fetchRange(source, from, to, RETRIES),
  );
}

/**
 * @param {string} url @param {number} start @param {number} end @param {number} retries
 * @returns {Promise<ArrayBuffer>}
 */
async function fetchRange(url, start, end, retries) {
  try {
    const response = await request(url, { headers: range(start, end) });
    const data = await response.arrayBuffer().catch(failWith("the download broke off"));
    if (data.byteLength === end - start) return data;
    throw new Error("the server sent the wrong part of the file");
  } catch (error) {
    if (!retries) throw error;
    await new Promise((resolve) => setTimeout(resolve, RETRY_DELAY));
    return fetchRange(url, start, end, retries - 1);
  }
}

/** @param {Blob} blob */
function bytesOfBlob(blob) {
  const unreadable = failWith("the file cannot be read; it may have been moved or changed");
  return new Bytes(blob.size, (start, end) =>
    blob.slice(start, end).arrayBuffer().catch(unreadable),
  );
}

/** @param {string} url @param {Response} partial */
async function sizeOf(url, partial) {
  const total = Number(partial.headers.get("Content-Range")?.split("/")[1]);
  if (total) return total;
  // Another site's server may hide that header.
  const head = await request(url, { method: "HEAD" });
  const length = Number(head.headers.get("Content-Length"));
  if (!length) throw new Error("the server does not say how long the file is");
  return length;
}

/** @param {string} url @param {RequestInit} options */
async function request(url, options) {
  const cause = url.startsWith("file:")
    ? "a browser fetches no file:// address; use a web server, or a page with the clip inside"
    : "the file cannot be fetched";
  const response = await fetch(url, options).catch(failWith(cause));
  if (!response.ok) throw new Error(`the server answered ${response.status} for this file`);
  return response;
}

/** @param {number} start @param {number} end */
function range(start, end) {
  return { Range: `bytes=${start}-${end - 1}` };
}

/** @param {string} cause @returns {() => never} */
function failWith(cause) {
  return () => {
    throw new Error(cause);
  };
}
