// The modules after any round of a run.
//
// Every event can be undone, so seeking is one pass over the events in between, in either
// direction. Millions of them take milliseconds. recording.py describes their rows.

import { OFFSETS, directionOf } from "geometry.js";

const DX = Int8Array.from(OFFSETS, ([dx]) => dx);
const DY = Int8Array.from(OFFSETS, ([, dy]) => dy);

class Events {
  constructor({ width, numbers, ends }) {
    Object.assign(this, { width, numbers, ends });
  }

  /** How many there are after one round, up to and including another. */
  count(after = 0, upTo = this.ends.length - 1) {
    return (this.ends[upTo] - this.ends[after]) / this.width;
  }

  /** The rows of a round. There are none outside the run. */
  of(round) {
    const rows = [];
    for (let at = this.ends[round - 1]; at < this.ends[round]; at += this.width) {
      rows.push(this.numbers.subarray(at, at + this.width));
    }
    return rows;
  }

  *roundsOf(module) {
    for (let at = 0, round = 0; at < this.numbers.length; at += this.width) {
      if (this.numbers[at] !== module) continue;
      while (this.ends[round] <= at) round++;
      yield round;
    }
  }
}

export class Replay {
  round = 0;

  constructor(data) {
    for (const [kind, events] of Object.entries(data.events)) this[kind] = new Events(events);
    this.rounds = this.moves.ends.length - 1;
    this.size = data.cells.length;
    this.x = Int32Array.from(data.cells, ([x]) => x);
    this.y = Int32Array.from(data.cells, ([, y]) => y);
    this.states = data.firstStates.slice();
    /** For each change of state so far, the state that it replaced. */
    this.replaced = new Uint32Array(this.changes.count());
    this.haltedIn = new Float64Array(this.size).fill(Infinity);
    const { numbers, ends } = this.halts;
    for (let round = 1; round <= this.rounds; round++) {
      for (let at = ends[round - 1]; at < ends[round]; at++) this.haltedIn[numbers[at]] = round;
    }
  }

  seek(round) {
    const { x, y, states, replaced, moves, changes } = this;
    const sign = round < this.round ? -1 : 1;
    const [early, late] = sign > 0 ? [this.round, round] : [round, this.round];
    for (let at = moves.ends[early]; at < moves.ends[late]; at += 2) {
      const direction = directionOf(moves.numbers[at + 1]);
      x[moves.numbers[at]] += sign * DX[direction];
      y[moves.numbers[at]] += sign * DY[direction];
    }
    const [from, to] = [changes.ends[this.round], changes.ends[round]];
    for (let at = from; at < to; at += 2) {
      replaced[at / 2] = states[changes.numbers[at]];
      states[changes.numbers[at]] = changes.numbers[at + 1];
    }
    for (let at = from - 2; at >= to; at -= 2) states[changes.numbers[at]] = replaced[at / 2];
    this.round = round;
  }

  /** What `look` finds after another round. The replay is then put back. */
  peek(round, look) {
    const current = this.round;
    this.seek(round);
    const found = look();
    this.seek(current);
    return found;
  }

  cell(module) {
    return [this.x[module], this.y[module]];
  }

  cells() {
    return Array.from(this.x, (x, module) => [x, this.y[module]]);
  }

  moduleAt(x, y) {
    const module = this.x.findIndex((other, index) => other === x && this.y[index] === y);
    return module < 0 ? null : module;
  }

  /** The rounds, in order, in which a module did anything. */
  actionsOf(module) {
    const everything = [this.moves, this.blocked, this.messages, this.changes, this.halts];
    const rounds = new Set(everything.flatMap((events) => [...events.roundsOf(module)]));
    return Uint32Array.from(rounds).sort();
  }
}
