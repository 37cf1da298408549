// Draws one moment of the run: the target, the modules, and the layers over them.

import { Brush, MODULE_SIZE } from "brush.js";
import { INK, inkOn, theme } from "dom.js";
import { NORTH, along, inWorld, outerSides } from "geometry.js";

const PATH_COLOUR = "#f0e442";
const DART = [
  [0.2, 0],
  [-0.14, 0.15],
  [-0.06, 0],
  [-0.14, -0.15],
  [0.2, 0],
];
const ARROW = [
  [0, 0.03],
  [0.46, 0.03],
  [0.46, 0.12],
  [0.68, 0],
  [0.46, -0.12],
  [0.46, -0.03],
  [0, -0.03],
  [0, 0.03],
];
const NOTCH = [
  [0.42, 0],
  [0.28, 0.13],
  [0.28, -0.13],
];
const CHEVRON = [
  [0.56, 0.13],
  [0.42, 0],
  [0.56, -0.13],
];

const eased = (progress) => progress * progress * (3 - 2 * progress);

export class Stage {
  constructor(data, replay, camera) {
    Object.assign(this, { data, replay, camera });
    this.outline = outerSides(data.goal);
    this.messageColours = new Map(data.messageColours);
  }

  /** Where each module is and what state it shows, some of the way through the current round. */
  moment(progress) {
    const { replay } = this;
    if (progress === 1) return { progress, spots: replay.cells(), states: replay.states };
    const [spots, earlier] = replay.peek(replay.round - 1, () => [
      replay.cells(),
      replay.states.slice(),
    ]);
    const states = progress < 0.5 ? earlier : replay.states;
    for (const [module, move] of replay.moves.of(replay.round)) {
      const [dx, dy] = along(move, eased(progress));
      spots[module] = [spots[module][0] + dx, spots[module][1] + dy];
    }
    return { progress, spots, states };
  }

  draw(moment, { colouring, layers }, selected) {
    const brush = new Brush(this.camera);
    const shown = (kind) => layers.filter((layer) => layer.shown && layer.kind === kind);
    const colourOf = (module) =>
      colouring.swatches[colouring.ofState[moment.states[module]]].colour;
    const { spots } = moment;

    brush.grid();
    if (shown("outline").length) this.#drawGoal(brush);
    this.#drawModules(brush, spots, colourOf);
    if (shown("outline").length) this.#drawOutline(brush);
    for (const { name } of shown("path")) this.#drawPath(brush, this.#pointers(moment, name));
    for (const { name } of shown("pointer")) this.#drawArrows(brush, this.#pointers(moment, name));
    if (shown("frames").length) {
      const north = (module) => inWorld(NORTH, this.data.turns[module]);
      brush.fill(INK, () =>
        spots.forEach((spot, module) => brush.figure(spot, north(module), NOTCH)),
      );
    }
    if (shown("numbers").length) {
      spots.forEach((spot, module) => brush.label(spot, module, 0.34, inkOn(colourOf(module))));
    }
    if (shown("blocked").length) this.#drawBlocked(brush, spots);
    if (shown("messages").length) {
      // A message reaches the shared side in the round of its sending, and is read in the next.
      const { progress } = moment;
      if (progress < 1) this.#drawMessages(brush, spots, this.replay.round - 1, (1 - progress) / 2);
      this.#drawMessages(brush, spots, this.replay.round, 1 - progress / 2);
    }
    if (selected !== null) this.#drawSelection(brush, spots[selected]);
    if (this.data.fault?.cell && this.replay.round === this.replay.rounds) this.#drawFault(brush);
  }

  #drawGoal(brush) {
    brush.fill(theme.goal, () => this.data.goal.forEach((cell) => brush.square(cell, 1, 0)));
  }

  #drawOutline(brush) {
    const edge = [
      [0.5, -0.5],
      [0.5, 0.5],
    ];
    const draw = () => this.outline.forEach(([x, y, side]) => brush.figure([x, y], side, edge));
    brush.stroke(theme.text, Math.min(0.04, 2 / brush.scale), draw, 1);
  }

  #drawModules(brush, spots, colourOf) {
    // One by one: a single path of thousands of rounded squares is far slower to fill.
    spots.forEach((spot, module) => {
      if (this.camera.sees(...spot))
        brush.fill(colourOf(module), () => brush.square(spot, MODULE_SIZE));
    });
  }

  /** Each [spot, direction] in which a field of some module points. */
  #pointers({ spots, states }, name) {
    const { values, ofState } = this.data.fields.find((field) => field.name === name);
    return spots.flatMap((spot, module) =>
      (values[ofState[states[module]]].directions ?? []).map((direction) => [spot, direction]),
    );
  }

  #drawArrows(brush, pointers) {
    for (const from of pointers) {
      brush.stroke("#ffffffb0", 0.05, () => brush.figure(...from, ARROW));
      brush.fill(INK, () => brush.figure(...from, ARROW));
    }
  }

  #drawPath(brush, requests) {
    brush.stroke(
      INK,
      0.15,
      () => {
        for (const request of requests) {
          brush.figure(...request, [
            [0, 0],
            [1, 0],
          ]);
          if (brush.scale >= 20) brush.figure(...request, CHEVRON);
        }
      },
      3.5,
    );
    brush.stroke(PATH_COLOUR, 0.08, null, 2);
  }

  #drawBlocked(brush, spots) {
    for (const [module, move] of this.replay.blocked.of(this.replay.round)) {
      const [x, y] = spots[module];
      const [corner, end] = [0.5, 1].map((part) => along(move, part));
      brush.context.setLineDash([0.06 * brush.scale, 0.12 * brush.scale]);
      brush.stroke(theme.alarm, 0.06, () => brush.figure([x, y], 0, [[0, 0], corner, end]), 1);
      brush.context.setLineDash([]);
      brush.stroke(theme.ground, 0.17, () => {
        for (const slant of [1, 3])
          brush.figure([x + end[0], y + end[1]], slant, [
            [-0.15, 0],
            [0.15, 0],
          ]);
      });
      brush.stroke(theme.alarm, 0.09, null, 1.5);
    }
  }

  #drawMessages(brush, spots, round, toGo) {
    // Kept to the right, so that two messages can pass each other, and visible from afar.
    const size = Math.max(1.2, Math.min(38 / brush.scale, 8));
    const dart = DART.map(([ahead, left]) => [ahead * size - toGo, left * size - 0.22]);
    for (const [, receiver, side, content] of this.replay.messages.of(round)) {
      const colour = this.messageColours.get(this.data.contents[content].type);
      brush.fill(colour, () => brush.figure(spots[receiver], side, dart));
      brush.stroke(INK, 0.035, null, 1);
    }
  }

  #drawSelection(brush, spot) {
    brush.stroke(theme.ground, 0.17, () => brush.square(spot, 1.04), 6);
    brush.stroke(theme.text, 0.07, null, 2.5);
  }

  #drawFault(brush) {
    const { cell } = this.data.fault;
    // From afar, a frame of one cell would be lost.
    const mark = () =>
      brush.scale < 20 ? brush.circle(cell, 16 / brush.scale) : brush.square(cell, 1.04);
    brush.stroke(theme.ground, 0.18, mark, 7);
    brush.stroke(theme.alarm, 0.1, null, 3.5);
  }
}
