// The worker that holds the file. It answers for all but the pictures.

import { openBytes } from "../file/bytes.js";
import { readOutline } from "../file/outline.js";
import { Scanner } from "../file/scanner.js";
import { Seeker } from "../file/seeking.js";
import { isDecodable } from "../sound/codecs.js";
import { RUN_IN, TrackPass } from "./tracks.js";

/** @import { Bytes } from "../file/bytes.js" */
/** @import { Track } from "../file/contents.js" */
/** @import { KeyPoint, Outline } from "../file/outline.js" */

const SOUND_LOOK_BACK = 1 + RUN_IN; // seconds before a seek's time, for a packet that reaches it
const CUE_LOOK_BACK = 10; // and for a subtitle that is still on screen

export class Reader {
  /** @type {Promise<TrackPass> | null} */
  #pass = null;
  #bytes;
  #scanner;
  #outline;
  #seeker;

  /** @param {WebAssembly.Module} core @param {Blob | string} source */
  static async open(core, source) {
    const bytes = await openBytes(source);
    if (!bytes.size) throw new Error("this file is empty");
    const scanner = new Scanner(core, bytes);
    return new Reader(bytes, scanner, await readOutline(scanner));
  }

  /** @param {Bytes} bytes @param {Scanner} scanner @param {Outline} outline */
  constructor(bytes, scanner, outline) {
    this.#bytes = bytes;
    this.#scanner = scanner;
    this.#outline = outline;
    this.#seeker = new Seeker(scanner, outline);
  }

  outline() {
    return this.#outline;
  }

  /** The ids of the sound tracks that this browser can decode. */
  async decodableSounds() {
    const ids = [];
    for (const track of this.#outline.contents.tracks) {
      if (track.kind === "audio" && (await isDecodable(track))) ids.push(track.id);
    }
    return ids;
  }

  /** @param {number} offset */
  read(offset) {
    return this.#bytes.read(offset);
  }

  /** @param {number} number */
  keyOfFrame(number) {
    return this.#seeker.keyOfFrame(number);
  }

  /** @param {KeyPoint} key */
  timeOfKey(key) {
    return this.#seeker.timeOfKey(key);
  }

  /** @param {number} time */
  keyAt(time) {
    return this.#seeker.keyAt(time);
  }

  /** @param {number} time */
  frameAt(time) {
    return this.#seeker.frameAt(time);
  }

  /** @param {number} time @param {Track | null} sound */
  async startTracks(time, sound) {
    const outline = this.#outline;
    const hasCues = outline.contents.tracks.some((track) => track.kind === "subtitle");
    const lookBack = hasCues ? CUE_LOOK_BACK : sound ? SOUND_LOOK_BACK : 0;
    this.#pass?.then((pass) => pass.close());
    this.#pass = this.#seeker
      .keyAt(time - lookBack)
      .then((key) => new TrackPass(this.#scanner.events(key.offset), outline, time, sound));
    await this.#pass;
  }

  /** @param {number} until a time */
  async readTracks(until) {
    if (!this.#pass) throw new Error("the tracks have not been started");
    return (await this.#pass).read(until);
  }

  /**
   * The sizes of the frames in a stretch of bytes, and where to go on: null at the end.
   * @param {number} start @param {number} length
   */
  async survey(start, length) {
    const frames = [];
    for await (const { number, offset, size } of this.#scanner.packets(start)) {
      if (offset >= start + length) return { frames, next: offset };
      if (number >= 0) frames.push({ number, size });
    }
    return { frames, next: null };
  }
}
