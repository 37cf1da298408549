// Puts the editor together: the tools, the picture, the verdict, and saving.

import { Brush, MODULE_SIZE } from "brush.js";
import { Camera, watchGestures, zoomControls } from "camera.js";
import { loadData } from "data.js";
import { INK, byId, counted, element, oncePerFrame, onClicks, onKeys, theme } from "dom.js";
import { Drawing, MOST_MODULES, cellsBetween, cellsOfRectangle } from "drawing.js";
import { boxAround } from "geometry.js";

const COLOURS = { joined: "#0072b2", loose: "#cc79a7", leader: "#e69f00" };
const EMPTY_VIEW = [
  [0, 0],
  [11, 11],
];
const MIDDLE_BUTTON = 1;
const RIGHT_BUTTON = 2;

const data = await loadData();
const drawing = new Drawing(data.cells, data.leader);
const canvas = byId("stage");
const redraw = oncePerFrame(draw);
const camera = new Camera(canvas, redraw);
const toolButtons = [...document.querySelectorAll("button[data-tool]")];
let survey;
let cursor = null;
let savedText = drawing.text();

function draw() {
  const brush = new Brush(camera);
  brush.grid({ lines: true });
  const paint = (cell, colour) => brush.fill(colour, () => brush.square(cell, MODULE_SIZE));
  survey.pieces.forEach((piece, index) => {
    for (const cell of piece) paint(cell, index ? COLOURS.loose : COLOURS.joined);
  });
  if (drawing.leader) {
    paint(drawing.cells.get(drawing.leader), COLOURS.leader);
    brush.label(drawing.cells.get(drawing.leader), "L", 0.5, INK);
  }
  brush.stroke(
    theme.alarm,
    0.07,
    () => survey.corners.forEach((corner) => brush.circle(corner, 0.24)),
    1.5,
  );
  if (cursor) brush.stroke(theme.text, 0.04, () => brush.square(cursor, 1), 1.5);
}

/** A short status, its tone, and advice. */
function judge(text) {
  const { pieces, corners } = survey;
  if (!pieces.length) return ["empty", "warning", "Click or drag on the grid to draw modules."];
  if (pieces.length > 1) {
    const advice = corners.length
      ? "At the rings, pieces touch only at a corner. Modules hold together along their sides."
      : "Join the pink pieces to the blue one, or erase them.";
    return [counted(pieces.length, "piece"), "alarm", advice];
  }
  if (text === null) return ["too wide", "alarm", "The shape spreads too far for a text grid."];
  if (drawing.cells.size >= MOST_MODULES)
    return ["connected", "good", "The editor takes no more modules."];
  const advice = drawing.leader
    ? "Ready to save and run."
    : "No leader is placed, so the module nearest the centroid will lead.";
  return ["connected", "good", advice];
}

function changed() {
  survey = drawing.survey();
  const text = drawing.text();
  const [status, tone, advice] = judge(text);
  byId("status").textContent = status;
  byId("status").dataset.tone = tone;
  const pieces = survey.pieces.length ? ` in ${counted(survey.pieces.length, "piece")}` : "";
  byId("verdict").textContent = counted(drawing.cells.size, "module") + pieces;
  byId("advice").textContent = advice;
  byId("grid").value = text ?? "";
  byId("copy").textContent = "Copy";
  byId("save").disabled = byId("copy").disabled = tone !== "good";
  byId("undo").disabled = !drawing.canUndo;
  byId("redo").disabled = !drawing.canRedo;
  byId("clear").disabled = !drawing.cells.size;
  redraw();
}

/** Makes a change that is one step to undo. */
function edit(change) {
  const before = drawing.snapshot();
  change();
  drawing.commit(before);
  changed();
}

function startStroke(start, event) {
  const tool = event.button === RIGHT_BUTTON ? "erase" : canvas.dataset.tool;
  if (tool === "pan" || event.button === MIDDLE_BUTTON) return null;
  const before = drawing.snapshot();
  let last = start;
  let left = false;

  function move(cell) {
    left ||= String(cell) !== String(start);
    if (tool === "leader" || event.shiftKey) drawing.restore(before);
    if (tool === "leader") {
      drawing.appoint(cell);
    } else {
      const cells = event.shiftKey ? cellsOfRectangle(start, cell) : cellsBetween(last, cell);
      for (const each of cells) drawing.set(each, tool === "draw");
    }
    last = cell;
    changed();
  }

  const wasFilled = drawing.has(start);
  move(start);
  return {
    move,
    end() {
      // A drag may start on a module, to draw on from it. Only a plain click takes it away.
      if (tool === "draw" && wasFilled && !left) drawing.set(start, false);
      drawing.commit(before);
      changed();
    },
    cancel() {
      drawing.restore(before);
      changed();
    },
  };
}

function chooseTool(chosen) {
  canvas.dataset.tool = chosen.dataset.tool;
  for (const button of toolButtons) button.setAttribute("aria-pressed", button === chosen);
}

function moveCursor(dx, dy) {
  cursor = cursor ? [cursor[0] + dx, cursor[1] + dy] : [Math.round(camera.x), Math.round(camera.y)];
  if (!camera.sees(...cursor, -1)) camera.pan(-dx * camera.scale, dy * camera.scale);
  redraw();
}

function fit() {
  const box = boxAround(drawing.cells.size ? drawing.cells.values() : EMPTY_VIEW);
  camera.fit(box, 56);
}

/** Always ends in .txt, since `rhombus run` goes by a file's ending. */
function fileName() {
  const stem = byId("name")
    .value.trim()
    .replace(/\.txt$/i, "")
    .replace(/[^\p{L}\p{N}_.-]+/gu, "-");
  return `${stem.replace(/^[.-]+/, "") || "shape"}.txt`;
}

function showCommand() {
  byId("command").textContent = `rhombus run ${fileName()}`;
}

function save() {
  if (byId("save").disabled) return;
  savedText = drawing.text();
  const href = URL.createObjectURL(new Blob([savedText], { type: "text/plain" }));
  element("a", { href, download: fileName() }).click();
}

async function copy() {
  try {
    await navigator.clipboard.writeText(drawing.text());
    savedText = drawing.text();
    byId("copy").textContent = "Copied";
  } catch {
    byId("grid").select();
  }
}

function travel(way) {
  drawing[way]();
  changed();
}

onClicks({
  undo: () => travel("undo"),
  redo: () => travel("redo"),
  clear: () => edit(() => drawing.restore({ cells: [], leader: null })),
  save,
  copy,
});

onKeys({
  ...zoomControls(camera, fit),
  ...Object.fromEntries(toolButtons.map((button, index) => [index + 1, () => chooseTool(button)])),
  arrowleft: () => moveCursor(-1, 0),
  arrowright: () => moveCursor(1, 0),
  arrowup: () => moveCursor(0, 1),
  arrowdown: () => moveCursor(0, -1),
  " ": () => cursor && edit(() => drawing.set(cursor, !drawing.has(cursor))),
  l: () => cursor && edit(() => drawing.appoint(cursor)),
  "ctrl+z": (event) => travel(event.shiftKey ? "redo" : "undo"),
  "ctrl+y": () => travel("redo"),
  "ctrl+s": save,
});

watchGestures(camera, {
  press: startStroke,
  hover(cell) {
    cursor = cell;
    redraw();
  },
});

for (const button of toolButtons) button.addEventListener("click", () => chooseTool(button));
canvas.addEventListener("contextmenu", (event) => event.preventDefault());
byId("name").addEventListener("input", showCommand);
theme.changes.addEventListener("change", redraw);
addEventListener("beforeunload", (event) => {
  if (drawing.cells.size && drawing.text() !== savedText) event.preventDefault();
});

chooseTool(toolButtons[0]);
showCommand();
changed();
fit();

// For the browser's console, and for tests.
window.editor = { drawing, camera };
document.body.classList.add("ready");
