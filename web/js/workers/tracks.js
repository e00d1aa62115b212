// One pass over all that is not pictures. It runs ahead of them, and never waits for them.

import { timeOf } from "../file/outline.js";
import { PacketType, parsed, trackPacket } from "../file/packets.js";
import { SUBTITLE_READERS } from "../file/subtitles.js";
import { SoundDecoder } from "../sound/decoding.js";

/** @import { Track } from "../file/contents.js" */
/** @import { Outline } from "../file/outline.js" */
/** @import { TrackPacket } from "../file/packets.js" */
/** @import { Scanner } from "../file/scanner.js" */
/** @import { SoundBlock } from "../sound/decoding.js" */

/** @typedef {{ track: number, serial: number, start: number, end: number | null, text: string }} Cue */
/**
 * @typedef {object} Batch
 * @property {SoundBlock[]} blocks
 * @property {Cue[]} cues
 * @property {{ number: number, size: number }[]} frames
 * @property {number[]} damage the times about which packets are missing
 * @property {number} reached the time up to which all has been read; Infinity at the end
 * @property {boolean} soundFailed
 */

/** Seconds. Decoding from this much earlier settles any sound codec. */
export const RUN_IN = 0.25;

export class TrackPass {
  #reached = -Infinity;
  #events;
  #outline;
  #from;
  #soundId;
  #sound;

  /**
   * @param {ReturnType<Scanner["events"]>} events @param {Outline} outline
   * @param {number} from the time that is wanted first @param {Track | null} sound
   */
  constructor(events, outline, from, sound) {
    this.#events = events;
    this.#outline = outline;
    this.#from = from;
    this.#soundId = sound?.id;
    this.#sound = sound && new SoundDecoder(sound);
  }

  /** @param {number} until a time @returns {Promise<Batch>} */
  async read(until) {
    /** @type {Batch} */
    const batch = { blocks: [], cues: [], frames: [], damage: [], reached: 0, soundFailed: false };
    while (this.#reached < until) {
      const { value: event } = await this.#events.next();
      if (!event) {
        this.#reached = Infinity;
        await this.#sound?.finish();
      } else if (event.kind === "damage") {
        if (event.status !== "DATA_AFTER_END") batch.damage.push(this.#reached);
      } else if (event.kind === "packet" && event.number >= 0) {
        batch.frames.push({ number: event.number, size: event.size });
        this.#reached = Math.max(this.#reached, timeOf(this.#outline, event.timestamp));
      } else if (event.kind === "packet" && event.type === PacketType.TRACK) {
        const packet = parsed(event.payload, trackPacket);
        if (packet)
          await this.#take({ ...packet, time: packet.time - this.#outline.origin }, batch);
      }
    }
    batch.blocks = (await this.#sound?.take()) ?? [];
    batch.reached = this.#reached;
    batch.soundFailed = this.#sound?.hasFailed ?? false;
    return batch;
  }

  async close() {
    await this.#events.return();
    await this.#sound?.finish();
  }

  /** @param {TrackPacket} packet @param {Batch} batch */
  async #take(packet, batch) {
    const { track, serial, time, duration } = packet;
    if (track === this.#soundId) {
      this.#reached = Math.max(this.#reached, time);
      if (time + duration > this.#from - RUN_IN) await this.#sound?.push(packet);
      return;
    }
    const codec = this.#outline.contents.tracks.find(({ id }) => id === track)?.codec;
    const words = SUBTITLE_READERS.get(codec ?? "");
    if (!words) return;
    const end = duration ? time + duration : null;
    batch.cues.push({ track, serial, start: time, end, text: words(packet.data).trim() });
  }
}
