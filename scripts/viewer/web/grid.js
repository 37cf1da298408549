// A drawing as the text grid that `rhombus run` reads. docs/shapes.md has the format.

import { boxAround } from "geometry.js";

export const MOST_CHARACTERS = 4e6;
const PLAIN = { module: "#", leader: "L" };
const USUAL = { obstacle: "O", mark: "*", "module on mark": "M", "leader on mark": "K" };
const TAKEN = [..."#Xx1Ll0_-", ...Object.values(USUAL)];

/** Each of `cells` is [x, y, meaning]. Null if they lie too far apart for a grid. */
export function textGrid(cells) {
  if (!cells.length) return "";
  const { west, south, east, north } = boxAround(cells);
  const [width, height] = [east - west + 1, north - south + 1];
  if (width * height > MOST_CHARACTERS) return null;
  const rows = Array.from({ length: height }, () => Array(width).fill("."));
  const legend = new Map();
  for (const [x, y, meaning] of cells) {
    if (!PLAIN[meaning] && !legend.has(meaning)) legend.set(meaning, symbolFor(meaning, legend));
    rows[north - y][x - west] = PLAIN[meaning] ?? legend.get(meaning);
  }
  const entries = Array.from(legend, ([meaning, symbol]) => `${symbol} = ${meaning}`).sort();
  const lines = rows.map((row) => row.join(""));
  if (entries.length) lines.push(`legend: ${entries.join(", ")}`);
  return lines.map((line) => line + "\n").join("");
}

/** A label gets its initial, or else the first letter that is free. */
function symbolFor(meaning, legend) {
  if (USUAL[meaning]) return USUAL[meaning];
  const taken = new Set([...TAKEN, ...legend.values()]);
  let symbol = meaning.match(/label (.)/)?.[1] ?? "a";
  for (let code = "a".codePointAt(); taken.has(symbol) || !/\p{L}/u.test(symbol); code++) {
    symbol = String.fromCodePoint(code);
  }
  return symbol;
}
