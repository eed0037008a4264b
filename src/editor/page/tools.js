// What a click on the sheet does, and the line of help that says so.

import { find, options } from "./dom.js";
import { GRID } from "./geometry.js";
import { STROKES } from "./sheet.js";
import * as store from "./store.js";

/** @typedef {"select" | "place" | "transition" | "arc"} Tool */

/** @type {Record<Tool, string>} */
const HINTS = {
  select: "Drag to move or select, and double-click a label to change it. The wheel pans, and with Ctrl it zooms.",
  place: "Click to add a place. Type its name, and Tab leads to its tokens.",
  transition: "Click to add a transition. Type its name, and Tab leads to its interval.",
  arc: "Drag from one node to another, or to an empty spot for a new one.",
};

const [strokes, snap] = [find("#stroke", HTMLSelectElement), find("#snap", HTMLInputElement)];
/** @type {Tool} */
let tool = "select";

export const current = () => tool;
export const stroke = () => STROKES[strokes.selectedIndex]?.[0] ?? "normal";
export const isSnapping = () => snap.checked;

/** @param {string} text */
export function hint(text) {
  find("#hint", HTMLElement).textContent = text;
}

function welcome() {
  const { sheet, tables, is_read } = store.source();
  find("#welcome", HTMLElement).hidden = tool !== "select" || sheet.nodes.length > 0 || tables !== null || !is_read;
}

/** @param {Tool} wanted */
export function choose(wanted) {
  tool = wanted;
  for (const own of document.querySelectorAll("[data-tool]")) {
    own.setAttribute("aria-pressed", String(own.getAttribute("data-tool") === tool));
  }
  find("#canvas", SVGSVGElement).classList.toggle("adding", tool !== "select");
  hint(HINTS[tool]);
  welcome();
}

/** @param {Point} at @returns {Point} */
export function snapped([x, y]) {
  const unit = snap.checked ? GRID : 1;
  return [Math.round(x / unit) * unit, Math.round(y / unit) * unit];
}

strokes.append(...options(STROKES));
strokes.addEventListener("change", () => choose("arc"));
store.changed.listen(welcome);
