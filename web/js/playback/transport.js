// Which view belongs on screen now. It plays, pauses and seeks, and knows nothing of the page.

import { ROUNDING } from "../file/seeking.js";
import { Speaker } from "../sound/speaker.js";
import { Accompaniment } from "./accompaniment.js";
import { Clock, wallTime } from "./clock.js";
import { Findings } from "./findings.js";
import { Views, distance } from "./views.js";

/** @import { Track } from "../file/contents.js" */
/** @import { Session } from "./session.js" */
/** @import { View } from "./views.js" */

/**
 * Where a seek leads: to a frame, once its number is known, and in it to a field or a time.
 * @typedef {{ number: number | null, field: number, time: number | null }} Goal
 */
/**
 * @typedef {object} Listener
 * @property {(name: string) => void} onEvent by the names of `<video>`'s events
 * @property {(view: View) => void} onView
 * @property {() => void} onChange of anything else that shows
 * @property {(error: Error) => void} onFailure
 */

// All in seconds. What is painted reaches the screen a refresh later, so a view may be painted a
// little early. That leaves room to miss one refresh and still drop nothing.
const MOST_EARLY = 0.025;
const MOST_LATE = 0.015;
const PRIMING_LIMIT = 0.5; // that a start waits for pictures and for the sound device
const LEAST_READ = 0.4; // of the file ahead of the clock, for a start
const HURRY_LEAD = 0.1; // of pictures ahead of the clock, below which some are not decoded
const CATCH_UP_LAG = 1; // behind the clock, at which decoding skips to a key frame

/** The event of a start that fails because the browser allows no sound before a click. */
export const NOT_ALLOWED = "notallowed";

export class Transport {
  isPaused = true;
  hasEnded = false;
  loops = false;
  /** @type {View | null} */
  view = null;
  shown = 0;
  dropped = 0;
  speaker = new Speaker();
  #clock = new Clock();
  /** @type {Goal | null} while it seeks */
  #goal = null;
  #inspects = false;
  #waitingSince = 0;
  #nextCatchUp = 0;
  #session;
  #listener;
  #views;

  /** @param {Session} session @param {Listener} listener */
  constructor(session, listener) {
    this.#session = session;
    this.#listener = listener;
    this.outline = session.outline;
    this.findings = new Findings(session);
    this.#views = new Views(
      session,
      (frame) => {
        if (frame) this.findings.addFrame(frame);
        this.#arrive();
        listener.onChange();
      },
      listener.onFailure,
    );
    this.tracks = new Accompaniment(
      session,
      (batch) => {
        this.findings.addBatch(batch);
        if (batch.soundFailed) this.#giveUpSound();
        listener.onChange();
      },
      listener.onFailure,
    );
  }

  get time() {
    return Math.min(this.#clock.time, this.outline.duration);
  }

  get isSeeking() {
    return this.#goal !== null;
  }

  /** It should play, but its clock stands. */
  get isWaiting() {
    return !this.isPaused && !this.#clock.isRunning;
  }

  /** Whether frames come with their analysis. */
  get inspects() {
    return this.#inspects;
  }

  set inspects(inspects) {
    this.#inspects = inspects;
    if (!inspects) return;
    this.findings.survey(this.#listener.onChange).catch(this.#listener.onFailure);
    const { hasEnded } = this;
    this.#views.forget();
    this.seek(this.time);
    this.hasEnded = hasEnded;
  }

  play() {
    if (this.tracks.sound) this.speaker.wake(this.tracks.sound.form.rate);
    if (!this.isPaused) return;
    if (this.hasEnded || this.time >= this.outline.duration) this.seek(0);
    this.isPaused = false;
    this.#waitingSince = wallTime();
    this.#listener.onEvent("play");
  }

  pause() {
    if (this.isPaused) return;
    this.isPaused = true;
    const { view, time } = this;
    // The time goes to the picture on show, which may be early or late.
    const isOff =
      view && !this.#goal && (time < view.time || (time >= view.end && !this.#isLast(view)));
    this.#stopAt(isOff ? view.time : time);
    this.#session.decoder.hurry(0);
    this.#listener.onEvent("timeupdate");
    this.#listener.onEvent("pause");
  }

  /** @param {number} wanted a time @param {boolean} [roughly] to the key frame before it, which is quick */
  seek(wanted, roughly = false) {
    const time = Math.min(Math.max(wanted, 0), this.outline.duration);
    const { reader } = this.#session;
    const goal = this.#begin({ number: null, field: 0, time });
    this.#stopAt(time);
    const found = roughly ? reader.keyAt(time).then((key) => key.number) : reader.frameAt(time);
    found.then(
      (number) => goal === this.#goal && this.#fetch(goal, number, roughly ? 0 : 1),
      this.#listener.onFailure,
    );
  }

  /** @param {number} wanted a frame's number @param {number} [field] @param {number} [lookBack] frames before it to keep */
  seekFrame(wanted, field = 0, lookBack = 1) {
    const number = Math.min(Math.max(wanted, 0), this.outline.frameCount - 1);
    this.#fetch(this.#begin({ number, field, time: null }), number, lookBack);
  }

  /** By one view. @param {number} direction 1 or −1 @param {boolean} byFrame even if it has fields */
  step(direction, byFrame) {
    this.pause();
    const { view } = this;
    if (!view || this.#goal) return;
    const { number } = view.frame;
    const field = view.field + direction;
    if (!byFrame && view.isField && (field === 0 || field === 1)) {
      this.seekFrame(number, field);
    } else if (number + direction >= 0 && number + direction < this.outline.frameCount) {
      // Each step back past what is kept decodes from the key frame, so it keeps all it can.
      const isBack = direction < 0;
      this.seekFrame(
        number + direction,
        Number(isBack && !byFrame),
        isBack ? this.#views.depth - 1 : 1,
      );
    }
  }

  /** @param {Track | null} track */
  chooseSound(track) {
    const { time } = this;
    this.tracks.sound = track;
    this.tracks.restart(time);
    this.#stopAt(time);
    if (!this.isPaused) this.play();
  }

  /** Call it at each refresh of the screen while it plays, and now and then if there are none. */
  tick() {
    if (this.isPaused || this.#goal) return;
    if (!this.#clock.isRunning && !this.#start()) return;
    this.speaker.play(this.tracks.blocks, this.#clock.time);
    this.#clock.follow(this.speaker.time);
    const time = this.#clock.time;
    this.tracks.runTo(time);
    if (time > this.tracks.reached) {
      this.#stopAt(this.tracks.reached);
      this.#listener.onEvent("waiting");
      return;
    }
    this.#advance(time);
    if (!this.#views.isExhausted) this.#keepUp(time);
    const grace = this.#views.isExhausted ? 0 : CATCH_UP_LAG; // for the last pictures to come
    if (time >= this.outline.duration + grace) this.#end();
  }

  close() {
    this.isPaused = true;
    this.#goal = null;
    this.speaker.close();
  }

  /** @param {number} time */
  #stopAt(time) {
    this.#clock.stopAt(time);
    this.speaker.stop();
    this.tracks.seek(time);
    this.#waitingSince = wallTime();
  }

  #start() {
    const lacksSound = this.tracks.sound !== null && this.speaker.isAwaited;
    const isReady = this.#views.isPrimed && !lacksSound;
    const hasWaited = wallTime() > this.#waitingSince + PRIMING_LIMIT;
    if (this.tracks.reached < this.time + LEAST_READ || !(isReady || hasWaited)) return false;
    if (lacksSound && navigator.userActivation?.hasBeenActive === false) {
      this.#listener.onEvent(NOT_ALLOWED);
      this.pause();
      return false;
    }
    this.#clock.start();
    this.#listener.onEvent("playing");
    return true;
  }

  /** @param {Goal} goal */
  #begin(goal) {
    this.#goal = goal;
    this.hasEnded = false;
    this.#clock.stopAt(this.time);
    this.speaker.stop();
    if (this.view) this.#listener.onEvent("seeking");
    return goal;
  }

  /** @param {Goal} goal @param {number} number @param {number} lookBack the deinterlacer wants 1 */
  #fetch(goal, number, lookBack) {
    goal.number = number;
    if (this.#views.reaches(number)) this.#views.moveTo(number);
    else this.#views.restart(number, lookBack, this.#inspects);
    this.#arrive();
  }

  #arrive() {
    const goal = this.#goal;
    if (!goal || goal.number === null) return;
    const [first, second] = this.#views.from(goal.number);
    if (!first && !this.#views.isExhausted) return;
    const isSecondDue =
      goal.time === null ? goal.field === 1 : second?.time <= goal.time + ROUNDING;
    // A file may end before the frames that it promises.
    const view = (second?.field && isSecondDue ? second : first) ?? [...this.#views.from(0)].at(-1);
    const isFirst = !this.view;
    this.#goal = null;
    this.#stopAt(goal.time ?? view?.time ?? this.time);
    if (view) this.#show(view);
    for (const name of isFirst ? ["loadeddata", "canplay"] : ["timeupdate", "seeked"]) {
      this.#listener.onEvent(name);
    }
  }

  /** @param {View} view */
  #show(view) {
    this.view = view;
    this.shown += 1;
    this.#views.moveTo(view.frame.number);
    this.#listener.onView(view);
  }

  /** Shows the next view, unless that is too late and a later one is due. @param {number} time */
  #advance(time) {
    const current = this.view;
    if (!current) return;
    let due = null;
    for (const view of this.#views.from(current.frame.number)) {
      if (view.frame.number === current.frame.number && view.field <= current.field) continue;
      if (view.time > time + MOST_EARLY) break;
      due = view;
      if (view.time >= time - MOST_LATE) break;
    }
    if (!due) return;
    this.dropped += Math.max(distance(current, due) - 1, 0);
    this.#show(due);
  }

  /** Spares a decoder that falls behind what it can. @param {number} time */
  #keepUp(time) {
    const { decoder, reader } = this.#session;
    const { newest } = this.#views;
    if (!newest || newest.time > time + HURRY_LEAD) return;
    const lag = time - newest.time;
    decoder.hurry(newest.number + Math.ceil((lag + HURRY_LEAD) / this.outline.period));
    if (lag < CATCH_UP_LAG || wallTime() < this.#nextCatchUp) return;
    this.#nextCatchUp = wallTime() + CATCH_UP_LAG / 2;
    reader.keyAt(time + CATCH_UP_LAG).then((key) => {
      const isStillBehind = key.number > (this.#views.newest?.number ?? Infinity) + 1;
      if (this.#clock.isRunning && isStillBehind)
        this.#views.restart(key.number, 0, this.#inspects);
    }, this.#listener.onFailure);
  }

  #end() {
    if (this.loops) return this.seek(0);
    this.isPaused = true;
    this.hasEnded = true;
    this.#stopAt(this.outline.duration);
    for (const name of ["timeupdate", "pause", "ended"]) this.#listener.onEvent(name);
  }

  /** @param {View} view */
  #isLast(view) {
    return view.frame.number === this.outline.frameCount - 1;
  }

  #giveUpSound() {
    const { tracks } = this;
    if (tracks.sound) tracks.usable.delete(tracks.sound);
    this.chooseSound(tracks.sounds.find((track) => tracks.usable.has(track)) ?? null);
  }
}
