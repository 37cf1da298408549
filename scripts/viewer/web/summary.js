// What the page says of the run as a whole: its title, its counts, and how it ended.

import { nameOfCell } from "account.js";
import { byId, counted, element, grouped } from "dom.js";

export function showSummary(data, replay) {
  const heading = data.target ? `${data.algorithm} → ${data.target}` : data.algorithm;
  document.title = `${data.name}: ${heading}`;
  byId("heading").textContent = heading;
  byId("subtitle").textContent =
    `${data.name} · ${counted(replay.size, "module")} · seed ${data.seed}`;

  const facts = {
    Modules: replay.size,
    Rounds: replay.rounds,
    Moves: replay.moves.count(),
    "Blocked moves": replay.blocked.count(),
    Messages: replay.messages.count(),
    "Bits of state": data.stateBits,
  };
  for (const [name, count] of Object.entries(facts)) {
    byId("facts").append(
      element("tr", {}, element("th", {}, name), element("td", {}, grouped(count))),
    );
  }
  showEnding(data, replay);
}

function showEnding(data, replay) {
  const { outcome, fault } = data;
  const cutOff = outcome === null;
  const succeeded = ["formed", "halted"].includes(outcome);
  const tone = succeeded ? "good" : cutOff || outcome === "interrupted" ? "warning" : "alarm";
  byId("outcome").textContent = outcome ?? "cut off";
  byId("outcome").dataset.tone = byId("notice").dataset.tone = tone;
  byId("notice").hidden = !cutOff && !fault;
  byId("show-fault").hidden = !fault;

  if (cutOff) {
    byId("notice-title").textContent = "This trace is cut off.";
    byId("notice-detail").textContent =
      `It is shown up to round ${grouped(replay.rounds)}, its last whole one.`;
  } else if (fault) {
    const who = fault.module === undefined ? "" : `, module ${fault.module}`;
    const where = fault.cell ? ` at ${nameOfCell(data, fault.cell)}` : "";
    const rule = fault.rule && fault.rule !== outcome ? ` [${fault.rule}]` : "";
    byId("notice-title").textContent = `Round ${grouped(fault.round)}${who}${where}:`;
    byId("notice-detail").textContent = fault.detail + rule;
  }
}
