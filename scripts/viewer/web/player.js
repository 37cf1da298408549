// The clock. Its time is in rounds: 7 is after round 7, and 6.5 is halfway through it.

import { clamp } from "dom.js";

export const SPEEDS = [0.5, 1, 2, 4, 8, 15, 30, 60, 120, 250, 500, 1000, 2500, 10000];
const USUAL_SECONDS = 45;
const STEP_SPEED = 4.5;
const LONGEST_FRAME = 0.25;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Player {
  time = 0;
  playing = false;
  /** The round on which the clock comes to rest, when it is not playing. */
  #goal = 0;
  #lastFrame = 0;

  constructor(rounds, onChange) {
    Object.assign(this, { rounds, onChange });
    this.speed =
      SPEEDS.find((speed) => speed >= 4 && rounds / speed <= USUAL_SECONDS) ?? SPEEDS.at(-1);
  }

  get round() {
    return Math.ceil(this.time);
  }

  get moving() {
    return this.playing || this.time !== this.#goal;
  }

  seek(round) {
    this.time = this.#goal = clamp(Math.round(round), 0, this.rounds);
    this.onChange();
  }

  /** Pauses, and goes some rounds on or back. A single one is animated. */
  step(rounds) {
    const goal = clamp((this.playing ? this.round : this.#goal) + rounds, 0, this.rounds);
    if (Math.abs(rounds) > 1 || stillness.matches) this.time = goal;
    this.#head(false, goal);
  }

  toggle() {
    if (!this.playing && this.time === this.rounds) this.time = 0;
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
      this.time = Math.min(this.time + seconds * this.speed, this.rounds);
      this.#goal = this.round;
      this.playing = this.time < this.rounds;
    } else {
      // Faster when behind, so that it keeps up with a key that is held down.
      const remaining = Math.abs(this.#goal - this.time);
      const stride = seconds * STEP_SPEED * Math.max(1, remaining ** 2);
      this.time =
        stride >= remaining ? this.#goal : this.time + Math.sign(this.#goal - this.time) * stride;
    }
  }

  #head(playing, goal) {
    if (!this.moving) this.#lastFrame = performance.now();
    this.playing = playing;
    this.#goal = goal;
    this.onChange();
  }
}
