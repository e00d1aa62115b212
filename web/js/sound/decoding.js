// A track's packets as blocks of stereo sound.

import { configOf } from "./codecs.js";
import { channelsOfPcm, channelsOfSound, isPcm, stereo } from "./samples.js";

/** @import { Form, Track } from "../file/contents.js" */
/** @import { TrackPacket } from "../file/packets.js" */
/** @import { Channel } from "./samples.js" */

/** @typedef {{ time: number, rate: number, channels: Channel[] }} SoundBlock */

const MAX_CHANNELS = 64;
const RATES = { least: 3000, most: 768_000 }; // what Web Audio plays
const TOUCHING = 0.001; // seconds between blocks that are joined
const LONGEST_WAIT = 250; // milliseconds, for a decoder that holds a packet back
const MAX_FAILURES = 3; // with no sound at all, after which the codec counts as lacking

export class SoundDecoder {
  /** @type {AudioDecoder | null} */
  #decoder = null;
  #configured = "";
  /** @type {TrackPacket[]} in the decoder; each gives one block */
  #pending = [];
  /** @type {SoundBlock[]} */
  #blocks = [];
  #failures = 0;
  #hasSounded = false;
  #onDrained = () => {};
  #track;

  /** @param {Track} track */
  constructor(track) {
    this.#track = track;
  }

  /** Whether the browser has turned out not to know the codec after all. */
  get hasFailed() {
    return !this.#hasSounded && this.#failures >= MAX_FAILURES;
  }

  /** @param {TrackPacket} packet */
  async push(packet) {
    const { codec } = this.#track;
    const form = packet.form ?? this.#track.form;
    if (packet.broken || this.hasFailed || !isPlayable(form)) return;
    if (isPcm(codec)) {
      this.#add(packet, channelsOfPcm(codec, packet.data, form.channels), form.rate);
      return;
    }
    const wanted = `${form.rate} ${form.channels} ${form.setup}`;
    const isFirst = this.#decoder?.state !== "configured" || wanted !== this.#configured;
    if (isFirst) {
      await this.finish();
      this.#open(form);
      this.#configured = wanted;
    }
    const timestamp = Math.round(packet.time * 1e6);
    this.#decoder?.decode(new EncodedAudioChunk({ type: "key", timestamp, data: packet.data }));
    const onlyPrimes = isFirst && codec === "vorbis";
    if (!onlyPrimes) this.#pending.push(packet);
  }

  /** All that has been decoded since the last call, in as few blocks as may be. */
  async take() {
    if (this.#pending.length) {
      await new Promise((resolve) => {
        this.#onDrained = () => resolve(null);
        setTimeout(resolve, LONGEST_WAIT);
      });
    }
    return joined(this.#blocks.splice(0));
  }

  /** Lets the browser's decoder go. Another starts with the next packet. */
  async finish() {
    const decoder = this.#decoder;
    this.#decoder = null;
    await decoder?.flush().catch(() => {});
    if (decoder?.state === "configured") decoder.close();
    this.#pending = [];
  }

  /** @param {Form} form */
  #open(form) {
    this.#decoder = new AudioDecoder({
      output: (sound) => {
        // Firefox gives an empty block for the packet that only primes Vorbis; Chromium gives none.
        const isEmpty = sound.numberOfFrames === 0;
        const packet = isEmpty && this.#track.codec === "vorbis" ? null : this.#pending.shift();
        if (packet && !isEmpty) this.#add(packet, channelsOfSound(sound), sound.sampleRate);
        sound.close();
        if (!this.#pending.length) this.#onDrained();
      },
      error: () => {
        this.#failures += 1;
        this.#pending = [];
        this.#onDrained();
      },
    });
    this.#decoder.configure(configOf(this.#track.codec, form));
  }

  /** @param {TrackPacket} packet @param {Channel[]} channels @param {number} rate */
  #add(packet, channels, rate) {
    const { trimStart, trimEnd } = packet;
    const end = channels[0].length - trimEnd;
    this.#hasSounded = true;
    if (end <= trimStart) return;
    const played = channels.map((samples) => samples.subarray(trimStart, end));
    const { mask } = packet.form ?? this.#track.form;
    this.#blocks.push({
      time: packet.time + trimStart / rate,
      rate,
      channels: stereo(played, mask),
    });
  }
}

/** @param {SoundBlock} block */
export function endOf({ time, rate, channels }) {
  return time + channels[0].length / rate;
}

/** @param {Form} form */
function isPlayable({ rate, channels }) {
  return rate >= RATES.least && rate <= RATES.most && channels > 0 && channels <= MAX_CHANNELS;
}

/** @param {SoundBlock[]} blocks @returns {SoundBlock[]} */
function joined(blocks) {
  /** @type {SoundBlock[][]} */
  const runs = [];
  for (const [index, block] of blocks.entries()) {
    const last = blocks[index - 1];
    const touches = last?.rate === block.rate && Math.abs(block.time - endOf(last)) < TOUCHING;
    if (!touches) runs.push([]);
    runs[runs.length - 1].push(block);
  }
  return runs.map((run) => ({
    ...run[0],
    channels: [0, 1].map((side) => concatenated(run.map((block) => block.channels[side]))),
  }));
}

/** @param {Channel[]} parts */
function concatenated(parts) {
  const whole = new Float32Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
