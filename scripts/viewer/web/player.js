// The clock. Its time is in rounds: 7 is after round 7, and 6.5 is halfway through it.

import { clamp } from "dom.js";

export const SPEEDS = [0.5, 1, 2, 4, 8, 15, 30, 60, 120, 250, 500, 1000, 2500, 10000];
const USUAL_SECONDS = 45;
const STEP_SPEED = 4.5;
const SECONDS_AHEAD = 0.25;
const LONGEST_FRAME = 0.25;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Player {
  time = 0;
  playing = false;
  /** The round on which the clock comes to rest, when it is not playing. */
  #goal = 0;
  #lastFrame = 0;

  constructor(onChange) {
    this.onChange = onChange;
  }

  /** Sets which rounds there are. While a run is `growing`, the clock waits for later ones. */
  span(first, last, growing) {
    Object.assign(this, { first, last, growing });
    this.time = clamp(this.time, first, last);
    this.#goal = this.#reachable(this.#goal);
    this.speed ??=
      SPEEDS.find((speed) => speed >= 4 && last / speed <= USUAL_SECONDS) ?? SPEEDS.at(-1);
    this.#lastFrame = this.playing ? this.#lastFrame : performance.now();
  }

  get round() {
    return Math.ceil(this.time);
  }

  /** The last round that the clock is about to need. */
  get wanted() {
    return this.playing ? Math.ceil(this.time + this.speed * SECONDS_AHEAD) : this.#goal;
  }

  get moving() {
    return this.time !== (this.playing ? this.last : Math.min(this.#goal, this.last));
  }

  seek(round) {
    this.#goal = this.#reachable(Math.round(round));
    this.time = Math.min(this.#goal, this.last);
    this.onChange();
  }

  /** Pauses, and goes some rounds on or back. A single one is animated. */
  step(rounds) {
    const goal = this.#reachable((this.playing ? this.round : this.#goal) + rounds);
    if (Math.abs(rounds) > 1 || stillness.matches) this.time = Math.min(goal, this.last);
    this.#head(false, goal);
  }

  toggle() {
    if (!this.playing && !this.growing && this.time === this.last) this.time = this.first;
    this.#head(!this.playing, this.round);
  }

  pause() {
    if (this.playing) this.toggle();
  }

  changeSpeed(notches) {
    this.speed = SPEEDS[clamp(SPEEDS.indexOf(this.speed) + notches, 0, SPEEDS.length - 1)];
    this.onChange();
  }

  /** Moves the clock on to the moment of a frame. */
  tick(now) {
    const seconds = clamp((now - this.#lastFrame) / 1000, 0, LONGEST_FRAME);
    this.#lastFrame = now;
    if (this.playing) {
      this.time = Math.min(this.time + seconds * this.speed, this.last);
      this.#goal = this.round;
      this.playing = this.growing || this.time < this.last;
    } else {
      // Faster when behind, so that it keeps up with a key that is held down.
      const goal = Math.min(this.#goal, this.last);
      const remaining = Math.abs(goal - this.time);
      const stride = seconds * STEP_SPEED * Math.max(1, remaining ** 2);
      const arrives = stride >= remaining || stillness.matches;
      this.time = arrives ? goal : this.time + Math.sign(goal - this.time) * stride;
    }
  }

  #reachable(round) {
    return clamp(round, this.first, this.growing ? Infinity : this.last);
  }

  #head(playing, goal) {
    if (!this.moving) this.#lastFrame = performance.now();
    this.playing = playing;
    this.#goal = goal;
    this.onChange();
  }
}
