// The panel that chooses colours and layers, and explains them with live counts.

import { byId, element, grouped } from "dom.js";

export class Settings {
  constructor(data, replay, onChange) {
    Object.assign(this, { data, replay, layers: data.layers });

    const menu = byId("colour");
    menu.append(
      ...data.colourings.map(({ name, chosen }) => element("option", { selected: chosen }, name)),
    );
    const choose = () => {
      this.colouring = data.colourings[menu.selectedIndex];
      const entries = this.colouring.swatches.map(({ label, colour }) =>
        entry("swatch", label, colour),
      );
      byId("legend").replaceChildren(...entries);
      onChange();
    };
    menu.addEventListener("change", choose);
    choose();

    for (const layer of this.layers) {
      const box = element("input", { type: "checkbox", checked: layer.shown });
      box.addEventListener("change", () => {
        layer.shown = box.checked;
        onChange();
      });
      const list = byId(layer.kind === "pointer" ? "pointers" : "layers");
      list.append(element("li", {}, element("label", {}, box, layer.label)));
    }
    byId("pointer-section").hidden = !byId("pointers").children.length;

    byId("message-section").hidden = !data.messageColours.length;
    byId("message-legend").append(...data.messageColours.map((pair) => entry("dart", ...pair)));
  }

  /** Brings the counts up to the replay's round. */
  update() {
    const { data, replay, colouring } = this;
    const modules = colouring.swatches.map(() => 0);
    for (const state of replay.states) modules[colouring.ofState[state]]++;
    showCounts("legend", modules);

    const sent = replay.messages.of(replay.round).map((row) => data.contents[row[3]].type);
    const countOf = ([type]) => sent.filter((other) => other === type).length;
    showCounts("message-legend", data.messageColours.map(countOf));
  }
}

function entry(className, label, colour) {
  const swatch = element("span", { className });
  swatch.style.setProperty("--colour", colour);
  const name = element("span", { className: "one-line", title: label }, label);
  return element("li", {}, swatch, name, element("span", { className: "count" }));
}

function showCounts(id, counts) {
  counts.forEach((count, index) => {
    const item = byId(id).children[index];
    item.classList.toggle("absent", !count);
    item.lastChild.textContent = grouped(count);
  });
}
