// The shape being drawn: its cells, its leader, its history, and whether it holds together.

import { OFFSETS, SIDES, boxAround, keyOf } from "geometry.js";

export const MOST_MODULES = 20000;
const MOST_CHARACTERS = 4e6;
const MOST_UNDOS = 200;

export class Drawing {
  #past = [];
  #future = [];

  constructor(cells, leader) {
    /** Each [x, y] by its key. */
    this.cells = new Map(cells.map((cell) => [keyOf(...cell), cell]));
    /** A key, or null. */
    this.leader = leader && keyOf(...leader);
  }

  has(cell) {
    return this.cells.has(keyOf(...cell));
  }

  set(cell, filled) {
    const key = keyOf(...cell);
    if (filled && this.cells.size < MOST_MODULES) this.cells.set(key, cell);
    if (!filled) this.cells.delete(key);
    if (!filled && key === this.leader) this.leader = null;
  }

  appoint(cell) {
    this.set(cell, true);
    if (this.has(cell)) this.leader = keyOf(...cell);
  }

  snapshot() {
    return { cells: new Map(this.cells), leader: this.leader };
  }

  restore({ cells, leader }) {
    Object.assign(this, { cells: new Map(cells), leader });
  }

  /** Makes whatever has changed since a snapshot one step to undo. */
  commit(before) {
    const same =
      before.cells.size === this.cells.size &&
      [...before.cells.keys()].every((key) => this.cells.has(key));
    if (same && before.leader === this.leader) return;
    this.#past = [...this.#past.slice(1 - MOST_UNDOS), before];
    this.#future = [];
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  undo() {
    this.#travel(this.#past, this.#future);
  }

  redo() {
    this.#travel(this.#future, this.#past);
  }

  #travel(from, to) {
    if (!from.length) return;
    to.push(this.snapshot());
    this.restore(from.pop());
  }

  /** The side-connected pieces, the largest first, and the corners at which two of them touch. */
  survey() {
    const pieceOf = new Map();
    const pieces = [];
    for (const [start, cell] of this.cells) {
      if (pieceOf.has(start)) continue;
      const piece = [cell];
      pieces.push(piece);
      pieceOf.set(start, piece);
      for (const [x, y] of piece) {
        for (const side of SIDES) {
          const key = keyOf(x + OFFSETS[side][0], y + OFFSETS[side][1]);
          if (!this.cells.has(key) || pieceOf.has(key)) continue;
          pieceOf.set(key, piece);
          piece.push(this.cells.get(key));
        }
      }
    }
    const corners = [...this.cells].flatMap(([key, [x, y]]) =>
      [1, -1]
        .filter((dy) => ![undefined, pieceOf.get(key)].includes(pieceOf.get(keyOf(x + 1, y + dy))))
        .map((dy) => [x + 0.5, y + dy / 2]),
    );
    return { pieces: pieces.sort((a, b) => b.length - a.length), corners };
  }

  /** The text grid, or null if the cells lie too far apart for one. */
  text() {
    if (!this.cells.size) return "";
    const { west, south, east, north } = boxAround(this.cells.values());
    const [width, height] = [east - west + 1, north - south + 1];
    if (width * height > MOST_CHARACTERS) return null;
    const rows = Array.from({ length: height }, () => Array(width).fill("."));
    for (const [key, [x, y]] of this.cells)
      rows[north - y][x - west] = key === this.leader ? "L" : "#";
    return rows.map((row) => row.join("") + "\n").join("");
  }
}

/** The cells from one to another, each sharing a side with the last, so that a quick drag holds. */
export function* cellsBetween([x, y], [toX, toY]) {
  const [width, height] = [Math.abs(toX - x), Math.abs(toY - y)];
  const [dx, dy] = [Math.sign(toX - x), Math.sign(toY - y)];
  for (let across = 0, up = 0; across + up <= width + height;) {
    yield [x + across * dx, y + up * dy];
    if ((across + 0.5) * height < (up + 0.5) * width) across++;
    else up++;
  }
}

export function* cellsOfRectangle(corner, opposite) {
  const { west, south, east, north } = boxAround([corner, opposite]);
  if ((east - west + 1) * (north - south + 1) > MOST_CHARACTERS) return;
  for (let y = south; y <= north; y++) for (let x = west; x <= east; x++) yield [x, y];
}
