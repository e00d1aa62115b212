// Plays blocks of sound at their times, and says which moment is being heard.
// Web Audio holds all that is scheduled, so the sound runs on however busy the page is.

import { endOf } from "./decoding.js";

/** @import { SoundBlock } from "./decoding.js" */

const HEAD_START = 0.04; // seconds from scheduling the first block to its start
const DRIFT = 0.01; // seconds; a block this close to the last one's end goes on from there
const FADE = 0.01; // seconds over which the volume changes, so that it does not click

export class Speaker {
  /** @type {{ context: AudioContext, gain: GainNode } | null} */
  #output = null;
  /** @type {Set<AudioBufferSourceNode>} */
  #sources = new Set();
  /** @type {number | null} the context's time at the video's time 0, while it plays */
  #epoch = null;
  #scheduledTo = 0; // in the context's time
  #lastBlockTime = -Infinity;
  #rate = 0;
  #level = 1;

  /** False until the browser allows sound, and on a machine that has no device for it. */
  get isRunning() {
    return this.#output?.context.state === "running";
  }

  /** Whether there should be sound, and there is none yet. */
  get isAwaited() {
    return this.#level > 0 && !this.isRunning;
  }

  /** The video's time that is being heard, or null. */
  get time() {
    if (!this.#output || !this.isRunning || this.#epoch === null) return null;
    const { context } = this.#output;
    const { contextTime, performanceTime } = context.getOutputTimestamp();
    if (!contextTime || !performanceTime) return context.currentTime - this.#epoch;
    const heard = contextTime + (performance.now() - performanceTime) / 1000;
    return Math.min(heard, context.currentTime) - this.#epoch;
  }

  /** @param {number} level from 0 to 1 */
  set level(level) {
    if (level === this.#level) return;
    this.#level = level;
    this.#output?.gain.gain.setTargetAtTime(level, this.#output.context.currentTime, FADE);
  }

  /**
   * Call it in answer to a click or a key, or the browser may refuse.
   * @param {number} rate the track's; at any other, the joins of blocks would be resampled apart
   */
  wake(rate) {
    if (!this.#output || rate !== this.#rate) {
      this.close();
      const context = openContext(rate);
      const gain = new GainNode(context, { gain: this.#level });
      gain.connect(context.destination);
      this.#output = { context, gain };
      this.#rate = rate;
    }
    this.#output.context.resume().catch(() => {});
  }

  /** Schedules the blocks that are new, from `time` on if it was silent. @param {SoundBlock[]} blocks @param {number} time */
  play(blocks, time) {
    if (!this.#output || !this.isRunning) return this.stop();
    const { context, gain } = this.#output;
    if (this.#epoch === null) {
      this.#scheduledTo = context.currentTime + HEAD_START;
      this.#epoch = this.#scheduledTo - time;
    }
    for (const block of blocks) {
      if (block.time <= this.#lastBlockTime) continue;
      this.#lastBlockTime = block.time;
      const earliest = Math.max(this.#scheduledTo, context.currentTime);
      const due = this.#epoch + block.time;
      if (this.#epoch + endOf(block) <= earliest) continue;
      const start = due < earliest + DRIFT ? earliest : due;
      const skipped = due > earliest - DRIFT ? 0 : Math.round((earliest - due) * block.rate);
      if (skipped < block.channels[0].length) this.#schedule(gain, block, start, skipped);
    }
  }

  stop() {
    for (const source of this.#sources) source.stop();
    this.#sources.clear();
    this.#epoch = null;
    this.#lastBlockTime = -Infinity;
  }

  close() {
    this.stop();
    this.#output?.context.close();
    this.#output = null;
  }

  /** @param {GainNode} gain @param {SoundBlock} block @param {number} start @param {number} skipped samples */
  #schedule(gain, { channels, rate }, start, skipped) {
    const { context } = gain;
    const buffer = context.createBuffer(channels.length, channels[0].length - skipped, rate);
    channels.forEach((samples, index) => buffer.copyToChannel(samples.subarray(skipped), index));
    const source = new AudioBufferSourceNode(context, { buffer });
    const onSample = Math.round(start * context.sampleRate) / context.sampleRate;
    source.connect(gain);
    source.onended = () => this.#sources.delete(source);
    source.start(onSample);
    this.#sources.add(source);
    this.#scheduledTo = onSample + buffer.duration;
  }
}

/** @param {number} sampleRate */
function openContext(sampleRate) {
  try {
    return new AudioContext({ sampleRate, latencyHint: "playback" });
  } catch {
    return new AudioContext({ latencyHint: "playback" });
  }
}
