// The video's time. It follows the sound while there is any, and never runs back.

const JUMP = 0.05; // seconds off the sound, from which the clock is set rather than eased
const EASING = 0.1;

export class Clock {
  #time = 0;
  /** @type {number | null} the wall's time at the video's time 0, while it runs */
  #epoch = null;

  get isRunning() {
    return this.#epoch !== null;
  }

  get time() {
    if (this.#epoch !== null) this.#time = Math.max(this.#time, wallTime() - this.#epoch);
    return this.#time;
  }

  start() {
    this.#epoch = wallTime() - this.#time;
  }

  /** @param {number} time */
  stopAt(time) {
    this.#epoch = null;
    this.#time = time;
  }

  /** A device reports in steps, which would make the pictures judder. @param {number | null} heard */
  follow(heard) {
    if (heard === null || this.#epoch === null) return;
    const ahead = wallTime() - this.#epoch - heard;
    this.#epoch += Math.abs(ahead) > JUMP ? ahead : EASING * ahead;
  }
}

/** In seconds. */
export function wallTime() {
  return performance.now() / 1000;
}
