// Puts the viewer together, and gives its buttons and keys their meaning.

import { nameOfCell } from "account.js";
import { Camera, watchGestures, zoomControls } from "camera.js";
import { loadData } from "data.js";
import { byId, element, grouped, oncePerFrame, onClicks, onKeys, theme } from "dom.js";
import { boxAround } from "geometry.js";
import { Inspector } from "inspector.js";
import { Player, SPEEDS } from "player.js";
import { Replay } from "replay.js";
import { Settings } from "settings.js";
import { Stage } from "stage.js";
import { showSummary } from "summary.js";
import { drawTimeline } from "timeline.js";

const PANEL_MS = 120;
const PAN_PIXELS = 60;
const LEAST_CELL_AT_A_FAULT = 24;

const data = await loadData();
const replay = new Replay(data);
showSummary(data, replay);

const redraw = oncePerFrame(draw);
const player = new Player(replay.rounds, redraw);
const camera = new Camera(byId("stage"), redraw);
const stage = new Stage(data, replay, camera);
const settings = new Settings(data, replay, redraw);
const inspector = new Inspector(data, replay, player, redraw);
let panelsDue = 0;

function draw(now) {
  player.tick(now);
  replay.seek(player.round);
  const moment = stage.moment(1 - (player.round - player.time));
  if (inspector.following) camera.centreOn(...moment.spots[inspector.module]);
  stage.draw(moment, settings, inspector.module);
  drawTimeline(byId("activity"), replay, player.time, {
    actions: inspector.actions,
    endsBadly: data.fault,
  });

  byId("play").ariaLabel = player.playing ? "Pause" : "Play";
  byId("scrubber").value = player.round;
  if (document.activeElement !== byId("round")) byId("round").value = player.round;
  if (Number(byId("speed").value) !== player.speed) byId("speed").value = player.speed;
  if (!player.playing || now >= panelsDue) {
    panelsDue = now + PANEL_MS;
    settings.update();
    inspector.update(settings.colouring);
  }
  if (player.moving) redraw();
  else rememberPlace();
}

// The address holds the round and the module, so that a reload or a link comes back to them.
let remembering = 0;

function rememberPlace() {
  clearTimeout(remembering);
  remembering = setTimeout(() => {
    const module = inspector.module === null ? "" : `&module=${inspector.module}`;
    history.replaceState(null, "", `#round=${player.round}${module}`);
  }, 400);
}

function recallPlace() {
  const [, round, module] = location.hash.match(/^#round=(\d+)(?:&module=(\d+))?$/) ?? [];
  if (round === undefined) return false;
  player.seek(Number(round));
  const atFault = Number(module) === data.fault?.module && player.round < data.fault.round;
  inspector.select(module < replay.size ? Number(module) : null, {
    lookingAhead: atFault && player.round === replay.rounds,
  });
  return true;
}

function jump(round) {
  player.pause();
  player.seek(round);
}

function showFault() {
  const { round, module = null, cell } = data.fault;
  jump(round);
  inspector.select(module, { lookingAhead: round > replay.rounds });
  if (cell && (camera.scale < LEAST_CELL_AT_A_FAULT || !camera.sees(...cell, -1))) {
    camera.centreOn(...cell);
    camera.zoom(Math.max(LEAST_CELL_AT_A_FAULT / camera.scale, 1));
  }
}

function fit() {
  inspector.following = false;
  camera.fit(boxAround([...replay.cells(), ...data.goal]));
}

byId("rounds").value = grouped(replay.rounds);
byId("round").max = byId("scrubber").max = replay.rounds;
byId("speed").append(...SPEEDS.map((value) => element("option", { value }, `${grouped(value)}/s`)));
byId("speed").addEventListener("change", ({ target }) => (player.speed = Number(target.value)));
byId("scrubber").addEventListener("input", ({ target }) => jump(target.valueAsNumber));
byId("round").addEventListener("change", ({ target }) => {
  if (target.value) jump(target.valueAsNumber);
  target.value = player.round;
});
byId("round").addEventListener("blur", redraw);

onClicks({
  first: () => jump(0),
  back: () => player.step(-1),
  play: () => player.toggle(),
  forward: () => player.step(1),
  last: () => jump(replay.rounds),
  "show-fault": showFault,
});

onKeys({
  ...zoomControls(camera, fit),
  " ": () => player.toggle(),
  arrowleft: (event) => player.step(event.shiftKey ? -10 : -1),
  arrowright: (event) => player.step(event.shiftKey ? 10 : 1),
  pageup: () => player.step(-Math.ceil(replay.rounds / 20)),
  pagedown: () => player.step(Math.ceil(replay.rounds / 20)),
  home: () => jump(0),
  end: () => jump(replay.rounds),
  arrowup: () => player.changeSpeed(1),
  arrowdown: () => player.changeSpeed(-1),
  "[": () => inspector.goToAction(-1),
  "]": () => inspector.goToAction(1),
  escape: () => inspector.select(null),
  w: () => camera.pan(0, PAN_PIXELS),
  a: () => camera.pan(PAN_PIXELS, 0),
  s: () => camera.pan(0, -PAN_PIXELS),
  d: () => camera.pan(-PAN_PIXELS, 0),
});

watchGestures(camera, {
  click: (cell) => inspector.select(replay.moduleAt(...cell)),
  hover: (cell) => (byId("pointer-cell").textContent = cell ? nameOfCell(data, cell) : ""),
});

theme.changes.addEventListener("change", redraw);
addEventListener("hashchange", recallPlace);

camera.fit(data.bounds);
if (!recallPlace()) {
  if (data.fault?.cell && data.openingRound === replay.rounds) showFault();
  else player.seek(data.openingRound);
}

// For the browser's console, and for tests.
window.viewer = { replay, player, camera };
document.body.classList.add("ready");
