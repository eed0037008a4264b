// Panning and zooming.

import { flush, look } from "./canvas.js";
import { find, Signal } from "./dom.js";
import { GRID } from "./geometry.js";
import * as store from "./store.js";

const [MIN_SCALE, MAX_SCALE] = [0.01, 4];
/** A net that is smaller than this has room for few of its names. */
const LEGIBLE = 0.25;
/** Labels are placed anew once a pan has rested for this many milliseconds. */
const REST = 80;
/** The height of the line of help, which labels keep clear of. */
const HINT = 24;
/** The room that labels take around the nodes. */
const MARGIN = { x: 50, top: 50, bottom: 70 };

const canvas = find("#canvas", SVGSVGElement);
const world = find("#world", SVGGElement);
let view = { x: 0, y: 0, scale: 1 };

export const changed = new Signal();

let timer = 0;

function placeLabels() {
  const unit = Math.max(1, 1 / view.scale);
  world.style.setProperty("--unit", String(unit));
  look({ box: [...toSheet([2, 2]), ...toSheet([canvas.clientWidth - 2, canvas.clientHeight - HINT])], unit });
}

/** @param {typeof view} next */
function show(next) {
  const isPan = next.scale === view.scale;
  view = next;
  const { x, y, scale } = view;
  world.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  canvas.style.backgroundSize = `${GRID * scale}px ${GRID * scale}px`;
  canvas.style.backgroundPosition = `${x - 1}px ${y - 1}px`;
  canvas.classList.toggle("far", scale < LEGIBLE);
  clearTimeout(timer);
  if (isPan) timer = setTimeout(placeLabels, REST);
  else placeLabels();
  changed.emit();
}

/** From the stage to the sheet. @param {Point} at @returns {Point} */
const toSheet = ([x, y]) => [(x - view.x) / view.scale, (y - view.y) / view.scale];

/** @param {Point} at @returns {Point} */
export const toStage = ([x, y]) => [x * view.scale + view.x, y * view.scale + view.y];

/** @returns {Point} */
const middle = () => [canvas.clientWidth / 2, canvas.clientHeight / 2];

export const centre = () => toSheet(middle());

/** Where on the sheet the mouse is. @param {MouseEvent} event */
export function under(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return toSheet([event.clientX - left, event.clientY - top]);
}

/** @param {Point} by */
export function pan([dx, dy]) {
  show({ ...view, x: view.x + dx, y: view.y + dy });
}

/** @param {number} factor @param {Point} fixed The point of the sheet that stays where it is. */
export function zoom(factor, fixed = centre()) {
  const [scale, [x, y]] = [Math.min(MAX_SCALE, Math.max(MIN_SCALE, view.scale * factor)), toStage(fixed)];
  show({ x: x - fixed[0] * scale, y: y - fixed[1] * scale, scale });
}

/** A net that would be smaller than `least` is shown from its top left corner. */
export function fit(least = MIN_SCALE) {
  const { nodes } = store.sheet();
  if (nodes.length === 0) return show({ x: 0, y: 0, scale: 1 });
  const [xs, ys] = [nodes.map((node) => node.at[0]), nodes.map((node) => node.at[1])];
  flush();
  const arcs = find("#arcs", SVGGElement).getBBox();
  if (arcs.height > 0) {
    xs.push(arcs.x + MARGIN.x / 2, arcs.x + arcs.width - MARGIN.x / 2);
    ys.push(arcs.y + MARGIN.top / 2, arcs.y + arcs.height - MARGIN.bottom / 2);
  }
  const [left, right] = [Math.min(...xs) - MARGIN.x, Math.max(...xs) + MARGIN.x];
  const [top, bottom] = [Math.min(...ys) - MARGIN.top, Math.max(...ys) + MARGIN.bottom];
  const [x, y] = [middle()[0], middle()[1] - HINT / 2];
  // Labels keep their size, so they need some room at any scale.
  const whole = Math.min(1.2, (2 * x - 60) / (right - left), (2 * y - 16) / (bottom - top));
  const scale = whole < least ? 2.4 * least : whole;

  show({
    x: Math.max(-scale * left, x - (scale * (left + right)) / 2),
    y: Math.max(-scale * top, y - (scale * (top + bottom)) / 2),
    scale,
  });
}

/** Shows a net that has just come, so that it can be read. */
export const present = () => fit(LEGIBLE);

/** Pans just enough to show a point. @param {Point} at */
export function reveal(at) {
  const [x, y] = toStage(at);
  const shift = (/** @type {number} */ value, /** @type {number} */ size) =>
    Math.min(Math.max(value, 60), size - 60) - value;
  pan([shift(x, canvas.clientWidth), shift(y, canvas.clientHeight)]);
}

new ResizeObserver(placeLabels).observe(canvas);
canvas.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : GRID;
    const [dx, dy] = [event.deltaX * unit, event.deltaY * unit];
    if (event.ctrlKey || event.metaKey) zoom(Math.exp(-Math.max(-30, Math.min(30, dy)) / 150), under(event));
    else pan([-dx, -dy]);
  },
  { passive: false },
);
