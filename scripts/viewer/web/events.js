// One kind of event, as rows of numbers in the order of the rounds. recording.py names the rows.

import { clamp } from "dom.js";

export class Events {
  constructor({ width, since, numbers = new Uint32Array(), ends = Uint32Array.of(0) }) {
    Object.assign(this, { width, since, numbers, ends });
  }

  /** Where in `numbers` a round's rows end. */
  end(round) {
    return this.ends[clamp(round - this.since, 0, this.ends.length - 1)];
  }

  /** How many there are after one round, up to and including another. */
  count(after = 0, upTo = Infinity) {
    return (this.end(upTo) - this.end(after)) / this.width;
  }

  /** The rows of a round. There are none outside the run. */
  of(round) {
    const rows = [];
    for (let at = this.end(round - 1), end = this.end(round); at < end; at += this.width) {
      rows.push(this.numbers.subarray(at, at + this.width));
    }
    return rows;
  }

  /** The round and the first number of each row, or only of those that start with `module`. */
  *occurrences(module) {
    for (let at = 0, index = 0; at < this.numbers.length; at += this.width) {
      if (module !== undefined && this.numbers[at] !== module) continue;
      while (this.ends[index] <= at) index++;
      yield [this.since + index, this.numbers[at]];
    }
  }

  followedBy(later) {
    if (!later.numbers.length) return this;
    const [length, gap] = [this.numbers.length, later.since - this.since];
    const numbers = new Uint32Array(length + later.numbers.length);
    numbers.set(this.numbers);
    numbers.set(later.numbers, length);
    const ends = new Uint32Array(gap + later.ends.length).fill(length);
    ends.set(this.ends);
    later.ends.forEach((end, index) => (ends[gap + index] = length + end));
    return new Events({ ...this, numbers, ends });
  }
}
