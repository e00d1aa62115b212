// The sound and subtitles that go with the pictures, and the viewer's choice of them.

import { SUBTITLE_READERS } from "../file/subtitles.js";
import { endOf } from "../sound/decoding.js";

/** @import { Track } from "../file/contents.js" */
/** @import { SoundBlock } from "../sound/decoding.js" */
/** @import { Batch, Cue } from "../workers/tracks.js" */
/** @import { Session } from "./session.js" */

const AHEAD = 2; // seconds that are read ahead of the clock, and kept behind it
const STEP = 0.5; // seconds that are read at a time
const UNTIMED_CUE = 10; // seconds, for a cue with no length while the next is unknown

export class Accompaniment {
  /** @type {SoundBlock[]} of the chosen sound */
  blocks = [];
  /** The time up to which the file has been read. */
  reached = -Infinity;
  /** @type {Map<number, Cue[]>} by track, in order; they outlast seeks, to keep long cues */
  #cues = new Map();
  #keptFrom = Infinity;
  #time = 0;
  #runs = 0;
  #isReading = false;
  #session;
  #onBatch;
  #onFailure;

  /** @param {Session} session @param {(batch: Batch) => void} onBatch @param {(error: Error) => void} onFailure */
  constructor(session, onBatch, onFailure) {
    this.#session = session;
    this.#onBatch = onBatch;
    this.#onFailure = onFailure;
    const { tracks } = session.outline.contents;
    this.sounds = tracks.filter((track) => track.kind === "audio");
    this.subtitles = tracks.filter((track) => track.kind === "subtitle");
    /** The tracks that can be played. */
    this.usable = new Set([
      ...this.sounds.filter((track) => session.decodableSounds.includes(track.id)),
      ...this.subtitles.filter((track) => SUBTITLE_READERS.has(track.codec)),
    ]);
    const sounds = this.sounds.filter((track) => this.usable.has(track));
    /** @type {Track | null} a change takes effect at `restart` */
    this.sound = sounds.find((track) => track.flags.includes("default")) ?? sounds[0] ?? null;
    const isWanted = (/** @type {Track} */ track) =>
      this.usable.has(track) && ["default", "forced"].some((flag) => track.flags.includes(flag));
    this.subtitle = this.subtitles.find(isWanted) ?? null;
  }

  /** Reads afresh from a time. @param {number} time */
  restart(time) {
    this.#runs += 1;
    this.blocks = [];
    this.reached = -Infinity;
    this.#keptFrom = time;
    this.#isReading = false;
    this.#session.reader.startTracks(time, this.sound).catch(this.#onFailure);
    this.runTo(time);
  }

  /** For a jump. @param {number} time */
  seek(time) {
    const isHere = time >= this.#keptFrom && time <= Math.max(this.reached, this.#time);
    if (isHere) this.runTo(time);
    else this.restart(time);
  }

  /** For time that runs on. @param {number} time */
  runTo(time) {
    this.#time = time;
    this.#keptFrom = Math.max(this.#keptFrom, time - AHEAD);
    while (this.blocks.length && endOf(this.blocks[0]) < this.#keptFrom) this.blocks.shift();
    if (this.#isReading || this.reached >= time + AHEAD) return;
    const run = this.#runs;
    this.#isReading = true;
    this.#session.reader.readTracks(Math.max(this.reached, time) + STEP).then(
      (batch) => run === this.#runs && this.#take(batch),
      (error) => run === this.#runs && this.#onFailure(error),
    );
  }

  /** @param {number} time */
  wordsAt(time) {
    const cues = this.#cues.get(this.subtitle?.id ?? -1) ?? [];
    const shown = cues.filter((cue, index) => {
      const next = cues[index + 1];
      // One without a length lasts until the next, which a seek may have passed over.
      const untilNext = next?.serial === cue.serial + 1 ? next.start : cue.start + UNTIMED_CUE;
      return cue.text && cue.start <= time && time < (cue.end ?? untilNext);
    });
    return shown.map((cue) => cue.text).join("\n");
  }

  /** @param {Batch} batch */
  #take(batch) {
    this.#isReading = false;
    this.blocks.push(...batch.blocks);
    this.reached = batch.reached;
    for (const cue of batch.cues) this.#addCue(cue);
    this.runTo(this.#time);
    this.#onBatch(batch);
  }

  /** @param {Cue} cue */
  #addCue(cue) {
    const cues = this.#cues.get(cue.track) ?? [];
    const place = cues.findLastIndex(({ serial }) => serial <= cue.serial);
    if (cues[place]?.serial !== cue.serial) cues.splice(place + 1, 0, cue);
    this.#cues.set(cue.track, cues);
  }
}
