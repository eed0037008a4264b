// Keeps the picture equal to the sheet and to what is known of it, and touches only what changed.

import { find, html, svg } from "./dom.js";
import { BAR, COPY_RADIUS, lanes, obstacles, RADIUS, route } from "./geometry.js";
import { arcGlyph, nodeGlyph, ownLines } from "./glyphs.js";
import { place, widthOf } from "./labels.js";
import * as selection from "./selection.js";
import * as store from "./store.js";

/** What is laid over one node. @typedef {{lines?: import("./glyphs.js").Line[], tokens?: string, styles?: string[]}} Mark */
/** @typedef {(node: NetNode) => Mark} Overlay */

/** With more, text goes without the outline that sets it off from arcs, which is slow to paint. */
const MANY_NODES = 200;

const layers = { nodes: find("#nodes", SVGGElement), arcs: find("#arcs", SVGGElement) };
/** @type {Map<number, {element: SVGGElement, node?: NetNode, look?: string, mark?: Mark, lines?: import("./glyphs.js").Line[]}>} */
const nodes = new Map();
/** @type {Map<number, {element: SVGGElement, arc: NetArc, from: NetNode, to: NetNode, route: import("./geometry.js").Route}>} */
const arcs = new Map();
/** @type {{answers: Overlay | null, game: Overlay | null}} */
const overlays = { answers: null, game: null };
/** @type {number | null} */
let culprit = null;
/** @type {Map<number, number>} */
let offsets = new Map();
/** What the next frame has to do beyond following the nodes that moved. */
let pending = { frame: 0, routes: false, marks: false, labels: false };
/** The part of the sheet that is in view, and the size there of a pixel of text. */
let view = { box: /** @type {import("./labels.js").Box} */ ([0, 0, 0, 0]), unit: 1 };
/** The nodes that a modelling warning is about, as their kind and name. @type {Set<string>} */
let warned = new Set();
/** @type {number | undefined} */
let hovered;

/** @param {Element} element @param {string} name @param {string} value */
function update(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

/** @param {Map<number, {element: Element}>} drawn @param {{id: number}[]} present */
function prune(drawn, present) {
  const ids = new Set(present.map((own) => own.id));
  for (const [id, { element }] of drawn) {
    if (ids.has(id)) continue;
    element.remove();
    drawn.delete(id);
  }
}

/** An arc whose ends are dragged together goes along as it is. @param {{from: NetNode, to: NetNode}} before @param {NetNode} from @param {NetNode} to */
function commonShift(before, from, to) {
  const [dx, dy] = [from.at[0] - before.from.at[0], from.at[1] - before.from.at[1]];
  const slip = Math.hypot(to.at[0] - before.to.at[0] - dx, to.at[1] - before.to.at[1] - dy);
  return slip < 0.01 ? `translate(${dx} ${dy})` : null;
}

/** @param {Sheet} sheet */
function drawArcs(sheet) {
  const byId = new Map(sheet.nodes.map((node) => [node.id, node]));

  let cells;
  for (const arc of sheet.arcs) {
    const [from, to] = [byId.get(arc.from), byId.get(arc.to)];
    if (!from || !to) continue;
    const entry = arcs.get(arc.id);
    const shift = entry?.arc === arc && !pending.routes ? commonShift(entry, from, to) : null;
    if (entry && shift !== null) {
      update(entry.element, "transform", shift);
    } else {
      cells ??= obstacles(sheet.nodes);
      const fresh = route(arc, from, to, offsets.get(arc.id) ?? 0, cells);
      const element = entry?.element ?? layers.arcs.appendChild(svg("g", { "data-id": arc.id }));
      const isRenamed = entry?.from.name !== from.name || entry.to.name !== to.name;
      if (entry?.arc !== arc || entry.route.path !== fresh.path || isRenamed) {
        element.replaceChildren(...arcGlyph(arc, fresh, from.kind === "place" ? from : to));
      }
      update(element, "transform", "translate(0 0)");
      arcs.set(arc.id, { element, arc, from, to, route: fresh });
    }
  }
}

/** @param {NetNode} node */
function drawNode(node) {
  const entry = nodes.get(node.id) ?? { element: layers.nodes.appendChild(svg("g", { "data-id": node.id })) };
  if (entry.node !== node) entry.element.setAttribute("transform", `translate(${node.at})`);
  // Between two changes that come to rest, nodes only move.
  if (entry.node && !pending.marks && (entry.node === node || !pending.routes)) {
    entry.node = node;
    return;
  }
  const mark = (overlays.game ?? overlays.answers)?.(node) ?? {};
  const lines = [...ownLines(node), ...(mark.lines ?? [])];
  const look = { kind: node.kind, isHollow: node.timing === "rate", tokens: mark.tokens ?? node.value, lines };
  const signature = JSON.stringify(look);
  if (signature !== entry.look) entry.element.replaceChildren(...nodeGlyph(look));
  update(entry.element, "data-name", node.name);
  nodes.set(node.id, { element: entry.element, node, look: signature, mark, lines });
}

/** @param {Element} element @param {string} selector */
const textsIn = (element, selector) =>
  [...element.querySelectorAll(selector)].filter((own) => own instanceof SVGTextElement);

/** The selected nodes get their spots first, then transitions, places, weights and copies. */
function drawLabels() {
  /** @type {import("./labels.js").Owner[]} */
  const owners = [];
  const [left, top, right, bottom] = view.box;
  for (const [id, { element, node }] of nodes) {
    if (!node) continue;
    const { at, kind } = node;
    const rank = selection.ids().has(id) ? 0 : kind === "transition" ? 1 : 2;
    owners.push({
      at,
      origin: at,
      half: kind === "place" ? [RADIUS, RADIUS] : BAR,
      texts: textsIn(element, ".label"),
      rank,
    });
    const isInView = at[0] > left + RADIUS && at[0] < right - RADIUS && at[1] > top + RADIUS && at[1] < bottom - RADIUS;
    for (const count of textsIn(element, ".count")) {
      count.classList.toggle("spare", !isInView || Math.max(widthOf(count), 14) * view.unit > 2 * RADIUS);
    }
  }
  for (const { element, route } of arcs.values()) {
    const [weight, copy] = [textsIn(element, ".weight"), textsIn(element, ".copy .label")];
    if (weight.length > 0) owners.push({ at: route.middle, origin: [0, 0], half: [0, 0], texts: weight, rank: 1.5 });
    if (route.copy)
      owners.push({ at: route.copy, origin: [0, 0], half: [COPY_RADIUS, COPY_RADIUS], texts: copy, rank: 3 });
  }
  place(
    owners,
    [...arcs.values()].flatMap((own) => own.route.points),
    view.box,
    view.unit,
  );
}

/** All that a node says, if some of it is left out and the node is under the mouse or selected. */
function drawPeek() {
  const entry = nodes.get(hovered ?? selection.last() ?? -1);
  const peek = find("#peek", HTMLElement);
  peek.hidden = !entry?.element.querySelector(".spare");
  const tokens = entry?.node?.kind === "place" ? (entry.mark?.tokens ?? entry.node.value) : "";
  const lines = [...(entry?.lines ?? []), ...(tokens ? [{ text: `tokens ${tokens}`, style: "" }] : [])];
  peek.replaceChildren(...lines.map((line) => html("span", { class: line.style }, line.text)));
}

function drawStyles() {
  const standing = (/** @type {number} */ id) =>
    `${selection.ids().has(id) ? " selected" : ""}${id === culprit ? " faulty" : ""}`;
  const isCritical = (/** @type {number} */ id) => nodes.get(id)?.mark?.styles?.includes("critical");
  for (const [id, { element, node, mark }] of nodes) {
    const warning = warned.has(`${node?.kind} ${node?.name}`) ? ["warned"] : [];
    update(element, "class", ["node", node?.kind, ...(mark?.styles ?? []), ...warning].join(" ") + standing(id));
  }
  for (const [id, { element, arc }] of arcs) {
    const critical = arc.kind === "normal" && isCritical(arc.from) && isCritical(arc.to) ? " critical" : "";
    const isOfSelected =
      arc.copy && [arc.from, arc.to].some((end) => selection.ids().has(end) && nodes.get(end)?.node?.kind === "place");
    update(element, "class", `link ${arc.kind}${critical}${standing(id)}${isOfSelected ? " kin" : ""}`);
  }
}

/** Draws now what would be drawn in the next frame. */
export function flush() {
  cancelAnimationFrame(pending.frame);
  const sheet = store.sheet();
  if (pending.routes) {
    prune(nodes, sheet.nodes);
    prune(arcs, sheet.arcs);
    offsets = lanes(sheet.arcs);
  }
  drawArcs(sheet);
  find("#canvas", SVGSVGElement).classList.toggle("large", sheet.nodes.length > MANY_NODES);
  for (const node of sheet.nodes) drawNode(node);
  if (pending.marks || pending.routes) drawStyles();
  // In the middle of a drag, arcs are only shifted and labels go along with their nodes.
  const isAtRest = [...arcs.values()].every(
    ({ from, to }) => nodes.get(from.id)?.node?.at === from.at && nodes.get(to.id)?.node?.at === to.at,
  );
  if (pending.routes || ((pending.marks || pending.labels) && isAtRest)) {
    drawLabels();
    drawPeek();
  }
  pending = { frame: 0, routes: false, marks: false, labels: false };
}

/** @param {typeof view} next */
export function look(next) {
  view = next;
  schedule({ labels: true });
}

/** @param {Warning[]} warnings */
export function warn(warnings) {
  const keys = (/** @type {Warning} */ own) => [
    ...own.places.map((name) => `place ${name}`),
    ...own.transitions.map((name) => `transition ${name}`),
  ];
  warned = new Set(warnings.flatMap(keys));
  schedule({ marks: true });
}

/** @param {{routes?: true, marks?: true, labels?: true}} work */
function schedule(work) {
  pending = { ...pending, ...work, frame: pending.frame || requestAnimationFrame(flush) };
}

/** A game hides the answers. @param {keyof typeof overlays} layer @param {Overlay | null} marks */
export function overlay(layer, marks) {
  overlays[layer] = marks;
  schedule({ marks: true });
}

/** @param {number | null} id */
export function blame(id) {
  culprit = id;
  schedule({ marks: true });
}

/** @param {number} id */
export const elementOf = (id) => (nodes.get(id) ?? arcs.get(id))?.element;

/** @param {number} id */
export const centreOf = (id) => nodes.get(id)?.node?.at ?? arcs.get(id)?.route.middle;

find("#canvas", SVGSVGElement).addEventListener("pointerover", ({ target }) => {
  const id = target instanceof Element ? Number(target.closest("[data-id]")?.getAttribute("data-id")) : Number.NaN;
  hovered = nodes.has(id) ? id : undefined;
  drawPeek();
});
store.moving.listen(() => schedule({}));
store.changed.listen(() => schedule({ routes: true }));
selection.changed.listen(() => schedule({ marks: true }));
