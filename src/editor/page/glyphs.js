// The shapes of nodes and arcs.

import { svg } from "./dom.js";
import { BAR, COPY_RADIUS, RADIUS } from "./geometry.js";
import { hasWeight } from "./sheet.js";

const MAX_LETTERS = 36;
/** @type {Point[][]} */
const DOTS = [
  [],
  [[0, 0]],
  [
    [-6, 0],
    [6, 0],
  ],
  [
    [0, -6],
    [-6, 4],
    [6, 4],
  ],
  [
    [-5, -5],
    [5, -5],
    [-5, 5],
    [5, 5],
  ],
];

/** @type {Record<Stroke, () => SVGElement>} */
const HEADS = {
  normal: () => svg("path", { class: "head filled", d: "M-1 0l-8 3v-6z" }),
  read: () => svg("circle", { class: "head filled", cx: -4, r: 3.5 }),
  inhibitor: () => svg("circle", { class: "head", cx: -5, r: 4.5 }),
  reset: () => svg("path", { class: "head filled", d: "M-1 0l-8 3v-6zM-10 0l-8 3v-6z" }),
  stopwatch: () => svg("path", { class: "head filled", d: "M0 -4h-8v8h8z" }),
  stopwatch_inhibitor: () => svg("path", { class: "head", d: "M0 -4h-8v8h8z" }),
  priority: () => HEADS.normal(),
  tie: () => HEADS.normal(),
};

/** @typedef {{text: string, style: string, field?: "name" | "value" | "capacity" | "priority", detail?: string}} Line */
/** All that is drawn of a node. @typedef {{kind: Kind, isHollow: boolean, tokens: string, lines: Line[]}} Look */

/** What a node says of itself. @param {NetNode} node */
export function ownLines(node) {
  /** @type {Line[]} */
  const lines = [{ text: node.name, style: "name", field: "name", detail: node.label }];
  if (node.kind === "place") {
    if (node.capacity) lines.push({ text: `≤ ${node.capacity}`, style: "", field: "capacity" });
    return lines;
  }
  const servers = node.timing === "rate" && node.servers ? ` ×${node.servers}` : "";
  const timing = node.timing === "interval" ? node.value || "[0,w[" : `${node.timing} ${node.value || 1}${servers}`;
  lines.push({ text: timing, style: "", field: "value" });
  if (node.priority) lines.push({ text: `priority ${node.priority}`, style: "", field: "priority" });
  return lines;
}

/** It stays out of sight until it is given a place. @param {Line} line */
function label({ text, style, field, detail }) {
  const shown = text.length > MAX_LETTERS ? `${text.slice(0, MAX_LETTERS - 1)}…` : text;
  const element = svg("text", { class: `label spare ${style}`, "data-field": field ?? "" }, shown);
  if (detail || shown !== text) element.append(svg("title", {}, detail || text));
  return element;
}

/** @param {Look} look */
function body({ kind, isHollow, tokens }) {
  if (kind === "transition") {
    const [x, y] = BAR;
    return [
      svg("rect", { class: "halo", x: -x - 7, y: -y - 4, width: 2 * x + 14, height: 2 * y + 8, rx: 5 }),
      svg("rect", { class: isHollow ? "body" : "body filled", x: -x, y: -y, width: 2 * x, height: 2 * y }),
    ];
  }
  const dots = DOTS[Number(tokens)]?.map(([cx, cy]) => svg("circle", { class: "filled token", cx, cy, r: 3.5 }));
  const count = dots ?? [svg("text", { class: "count spare", dy: "0.35em" }, tokens)];
  return [svg("circle", { class: "halo", r: RADIUS + 4 }), svg("circle", { class: "body", r: RADIUS }), ...count];
}

/** @param {Look} look */
export function nodeGlyph(look) {
  return [...body(look), ...look.lines.map(label)];
}

/** @param {NetArc} arc @param {import("./geometry.js").Route} route @param {NetNode} place */
export function arcGlyph(arc, { path, tip, heading, copy }, place) {
  const head = HEADS[arc.kind]();
  head.setAttribute("transform", `translate(${tip}) rotate(${(heading * 180) / Math.PI})`);
  /** @type {SVGElement[]} */
  const parts = [svg("path", { class: "grip", d: path }), svg("path", { class: "wire", d: path }), head];
  if (hasWeight(arc) && arc.value !== "" && arc.value !== "1") {
    parts.push(label({ text: arc.value, style: "weight" }));
  }
  if (copy) {
    const circle = svg("circle", { class: "body", cx: copy[0], cy: copy[1], r: COPY_RADIUS });
    parts.push(svg("g", { class: "copy", "data-id": place.id }, circle, label({ text: place.name, style: "" })));
  }
  return parts;
}
