// The shapes of nodes and arcs.

import { svg } from "./dom.js";
import { BAR, RADIUS } from "./geometry.js";
import { hasWeight } from "./sheet.js";

const LINE = 13;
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
/** All that is drawn of a node. @typedef {{kind: Kind, isHollow: boolean, tokens: string, lines: Line[], side: import("./geometry.js").Side}} Look */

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

/** @param {Look} look @param {Line} line @param {number} index */
function label({ kind, lines, side }, { text, style, field, detail }, index) {
  const [right, down] = side ?? [0, index === 0 ? -1 : 1];
  const [count, rank] = side ? [lines.length, index] : [1, Math.max(0, index - 1)];
  const gap = right === 0 ? RADIUS + 11 : RADIUS + 3;
  const top = down * gap - ((1 - down) / 2) * (count - 1) * LINE;
  const x = right * ((kind === "place" && down === 0 ? RADIUS : BAR[0]) + 7);
  const anchor = ["end", "middle", "start"][right + 1] ?? "";
  const shown = text.length > MAX_LETTERS ? `${text.slice(0, MAX_LETTERS - 1)}…` : text;
  const element = svg(
    "text",
    { class: style, x, y: top + rank * LINE + 4, "text-anchor": anchor, "data-field": field ?? "" },
    shown,
  );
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
  const count = dots ?? [svg("text", { class: "count", y: 4, "text-anchor": "middle" }, tokens)];
  return [svg("circle", { class: "halo", r: RADIUS + 4 }), svg("circle", { class: "body", r: RADIUS }), ...count];
}

/** @param {Look} look */
export function nodeGlyph(look) {
  return [...body(look), ...look.lines.map((line, index) => label(look, line, index))];
}

/** @param {NetArc} arc @param {import("./geometry.js").Route} route */
export function arcGlyph(arc, { path, tip, heading, middle }) {
  const head = HEADS[arc.kind]();
  head.setAttribute("transform", `translate(${tip}) rotate(${(heading * 180) / Math.PI})`);
  /** @type {SVGElement[]} */
  const parts = [svg("path", { class: "grip", d: path }), svg("path", { class: "wire", d: path }), head];
  if (hasWeight(arc) && arc.value !== "" && arc.value !== "1") {
    parts.push(svg("text", { class: "weight", x: middle[0] + 4, y: middle[1] - 5 }, arc.value));
  }
  return parts;
}
