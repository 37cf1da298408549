// What one module saw and did in one round, rebuilt from the trace and put in its own frame.

import { NAMES, OFFSETS, directionOf, inFrame, inWorld, opposite } from "geometry.js";

/** A field's value, with any directions as a frame of some turn has them. */
export function textOf(value, turn = 0) {
  if (!value.directions) return value;
  const names = value.directions
    .map((d) => inFrame(d, turn))
    .sort()
    .map((d) => NAMES[d]);
  return value.isSet ? `{${names.join(", ")}}` : names[0];
}

export const valueIn = (field, state) => field.values[field.ofState[state]];

/** A cell in the trace's own coordinates, which may be too large for a Number. */
export function nameOfCell(data, cell) {
  return `(${cell.map((part, axis) => BigInt(data.origin[axis]) + BigInt(part)).join(", ")})`;
}

/** `round` may be the one after the last: its input is known, though it was never carried out. */
export function accountOf(data, replay, module, round) {
  const turn = data.turns[module];
  const own = (direction) => NAMES[inFrame(direction, turn)];
  const both = (direction) =>
    `its ${own(direction)}` + (turn ? ` (the world's ${NAMES[direction]})` : "");
  const rowsOf = (events) => events.of(round).filter(([actor]) => actor === module);

  function messageText(content) {
    const { type, fields } = data.contents[content];
    const values = fields.map(([name, value]) => `${name}=${textOf(value, turn)}`);
    return values.length ? `${type}(${values.join(", ")})` : type;
  }

  return replay.peek(round - 1, () => {
    const [x, y] = replay.cell(module);
    const state = replay.states[module];
    const halted = replay.haltedIn[module] < round;

    const around = NAMES.map((_, local) => {
      const [dx, dy] = OFFSETS[inWorld(local, turn)];
      const other = replay.moduleAt(x + dx, y + dy);
      if (other === null) return null;
      return { module: other, state: replay.states[other], turn: (data.turns[other] - turn) & 3 };
    });

    const inbox = replay.messages
      .of(round - 1)
      .filter(([, receiver]) => receiver === module)
      .map(([, , side, content]) => `${messageText(content)} from its ${own(opposite(side))}`);

    function moveText(move) {
      const direction = directionOf(move);
      const [dx, dy] = OFFSETS[direction];
      const kind = dx && dy ? "Convex transition" : "Slide";
      return `${kind} to ${both(direction)}, to ${nameOfCell(data, [x + dx, y + dy])}`;
    }

    const changesTo = (next) =>
      data.fields.flatMap((field) => {
        const [before, after] = [state, next].map((index) => textOf(valueIn(field, index), turn));
        return before === after ? [] : [`${field.name}: ${before} → ${after}`];
      });

    const deeds = [
      ...rowsOf(replay.moves).map(([, move]) => moveText(move)),
      ...rowsOf(replay.blocked).map(([, move]) => `${moveText(move)}: blocked`),
      ...rowsOf(replay.messages).map(
        ([, , side, content]) => `Message ${messageText(content)} to ${both(side)}`,
      ),
      ...rowsOf(replay.changes).flatMap(([, next]) => changesTo(next)),
      ...rowsOf(replay.halts).map(() => "Halt"),
    ];
    return { state, halted, around, inbox, deeds };
  });
}
