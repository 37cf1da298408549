// Which part of the grid a canvas shows, and the gestures and keys that change it.

import { clamp, onClicks } from "dom.js";

const SMALLEST_CELL = 0.02;
const LARGEST_CELL = 200;
const LARGEST_FITTED_CELL = 64;
const CLICK_SLACK = 5;

export class Camera {
  x = 0;
  y = 0;
  /** Pixels to a cell. */
  scale = 32;
  /** Whether to keep something that moves in the middle. Panning ends it. */
  tracking = false;
  #fitted = null;

  constructor(canvas, onChange) {
    Object.assign(this, { canvas, onChange });
    this.#measure();
    new ResizeObserver(() => {
      this.#measure();
      if (this.#fitted) this.fit(...this.#fitted);
      onChange();
    }).observe(canvas);
  }

  #measure() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
  }

  toScreen(x, y) {
    return [
      this.width / 2 + (x - this.x) * this.scale,
      this.height / 2 - (y - this.y) * this.scale,
    ];
  }

  toGrid(left, top) {
    return [
      this.x + (left - this.width / 2) / this.scale,
      this.y - (top - this.height / 2) / this.scale,
    ];
  }

  sees(x, y, margin = 1.5) {
    return (
      Math.abs(x - this.x) < this.width / 2 / this.scale + margin &&
      Math.abs(y - this.y) < this.height / 2 / this.scale + margin
    );
  }

  /** Shows all of a box, and goes on doing so through resizes until the user moves away. */
  fit(box, margin = 20) {
    const across = (this.width - 2 * margin) / (box.east - box.west + 1.5);
    const down = (this.height - 2 * margin) / (box.north - box.south + 1.5);
    this.scale = clamp(Math.min(across, down), SMALLEST_CELL, LARGEST_FITTED_CELL);
    this.centreOn((box.west + box.east) / 2, (box.south + box.north) / 2);
    this.#fitted = [box, margin];
    this.onChange();
  }

  centreOn(x, y) {
    Object.assign(this, { x, y });
    this.#fitted = null;
  }

  /** Whether the user has left the last fit as it was. */
  get isFitted() {
    return this.#fitted !== null;
  }

  track([x, y]) {
    if (this.tracking) Object.assign(this, { x, y });
  }

  pan(right, down) {
    this.tracking = false;
    this.#shift(right, down);
  }

  #shift(right, down) {
    this.centreOn(this.x - right / this.scale, this.y + down / this.scale);
    this.onChange();
  }

  /** Zooms about a point of the canvas, which stays over the same cell. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const anchor = this.toGrid(left, top);
    this.scale = clamp(this.scale * factor, SMALLEST_CELL, LARGEST_CELL);
    const [newLeft, newTop] = this.toScreen(...anchor);
    this.#shift(left - newLeft, top - newTop);
  }
}

/** Wires up the zoom buttons, and gives the keys that do the same. */
export function zoomControls(camera, fit) {
  const [closer, further] = [1.4, 1 / 1.4].map((factor) => () => camera.zoom(factor));
  onClicks({ "zoom-in": closer, "zoom-out": further, fit });
  return { "+": closer, "=": closer, "-": further, f: fit };
}

/**
 * The wheel and two fingers zoom, and a drag pans. `press(cell, event)` may take a drag over by
 * returning { move, end, cancel }. `click` and `hover` get a cell too.
 */
export function watchGestures(camera, { press, click, hover }) {
  const { canvas } = camera;
  const pointers = new Map();
  let stroke = null;
  let travelled = 0;

  function spotOf(event) {
    const frame = canvas.getBoundingClientRect();
    return [event.clientX - frame.left, event.clientY - frame.top];
  }

  const cellOf = (event) => camera.toGrid(...spotOf(event)).map((part) => Math.round(part) + 0);

  function pinch() {
    const [a, b = a] = pointers.values();
    return {
      x: (a[0] + b[0]) / 2,
      y: (a[1] + b[1]) / 2,
      span: Math.hypot(a[0] - b[0], a[1] - b[1]),
    };
  }

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, spotOf(event));
    const alone = pointers.size === 1;
    travelled = alone ? 0 : Infinity;
    stroke?.cancel();
    stroke = alone ? press?.(cellOf(event), event) : null;
  });

  canvas.addEventListener("pointermove", (event) => {
    hover?.(cellOf(event));
    if (!pointers.has(event.pointerId)) return;
    const before = pinch();
    pointers.set(event.pointerId, spotOf(event));
    if (stroke) return stroke.move(cellOf(event));
    const after = pinch();
    travelled += Math.hypot(after.x - before.x, after.y - before.y);
    if (travelled < CLICK_SLACK) return;
    camera.pan(after.x - before.x, after.y - before.y);
    if (before.span && after.span) camera.zoom(after.span / before.span, after.x, after.y);
  });

  for (const type of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(type, (event) => {
      if (!pointers.delete(event.pointerId)) return;
      if (stroke) stroke.end();
      else if (type === "pointerup" && travelled < CLICK_SLACK) click?.(cellOf(event));
      stroke = null;
    });
  }

  canvas.addEventListener("pointerleave", () => hover?.(null));

  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 32 : 1);
      // A pinch on a trackpad arrives as small turns of the wheel with Ctrl held.
      const rate = event.ctrlKey ? 0.01 : 0.002;
      camera.zoom(Math.exp(-clamp(pixels * rate, -0.5, 0.5)), ...spotOf(event));
    },
    { passive: false },
  );
}
