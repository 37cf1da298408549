// The strip under the slider: how busy the run is, where it stands, and where it went wrong.

import { freshContext, theme } from "dom.js";

const INSET = 6; // Half the slider's thumb.
const BAR_PITCH = 4;
const TICK_HEIGHT = 5;

/** `actions` are the rounds in which the selected module acts. */
export function drawTimeline(canvas, replay, time, { actions, endsBadly }) {
  const context = freshContext(canvas);
  const width = canvas.clientWidth - 2 * INSET;
  const floor = canvas.clientHeight - TICK_HEIGHT - 4;
  const leftOf = (round) => INSET + (width * round) / Math.max(replay.rounds, 1);

  const bars = activity(replay, Math.min(Math.floor(width / BAR_PITCH), replay.rounds));
  const unit = (floor - 4) / Math.max(...bars.map((bar) => bar.moves + bar.messages), 1e-9);
  const pitch = width / bars.length;
  bars.forEach(({ moves, messages }, index) => {
    const left = INSET + index * pitch;
    context.fillStyle = left + pitch / 2 <= leftOf(time) ? theme.accent : theme.muted;
    const strength = left + pitch / 2 <= leftOf(time) ? 1 : 0.45;
    context.globalAlpha = strength;
    context.fillRect(left, floor - moves * unit, pitch - 1, moves * unit);
    context.globalAlpha = strength * 0.4;
    context.fillRect(left, floor - (moves + messages) * unit, pitch - 1, messages * unit);
  });
  context.globalAlpha = 1;

  context.fillStyle = theme.dots;
  context.fillRect(INSET, floor, width, 2);
  context.fillStyle = theme.accent;
  context.fillRect(INSET, floor, leftOf(time) - INSET, 2);
  context.fillStyle = theme.text;
  for (const left of new Set(actions.map((round) => Math.round(leftOf(round))))) {
    context.fillRect(left - 0.5, floor + 4, 1, TICK_HEIGHT);
  }
  if (endsBadly) {
    context.fillStyle = theme.alarm;
    context.fillRect(INSET + width - 2, 0, 4, floor + 2);
  }

  context.fillStyle = theme.text;
  context.fillRect(leftOf(time) - 0.75, 0, 1.5, floor);
  context.beginPath();
  context.arc(leftOf(time), floor + 1, INSET - 0.5, 0, 2 * Math.PI);
  context.fill();
}

/** The mean moves and messages a round, for each of some equal stretches of the run. */
function activity(replay, count) {
  return Array.from({ length: count }, (_, index) => {
    const [after, upTo] = [index, index + 1].map((edge) =>
      Math.floor((edge * replay.rounds) / count),
    );
    const mean = (events) => events.count(after, upTo) / (upTo - after);
    return { moves: mean(replay.moves), messages: mean(replay.messages) };
  });
}
