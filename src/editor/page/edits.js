// Changes to the drawing, as the mouse, the keys and the forms all make them.

import { call, Fault } from "./api.js";
import { distance, GRID } from "./geometry.js";
import * as selection from "./selection.js";
import {
  EMPTY,
  excerpt,
  following,
  isOrder,
  merged,
  moved,
  opposite,
  withArc,
  withCopies,
  withNode,
  without,
} from "./sheet.js";
import * as store from "./store.js";
import * as tools from "./tools.js";
import * as viewport from "./viewport.js";

/** How far from its neighbour a new node goes. */
const PACE = 6 * GRID;

let clipboard = EMPTY;

/** Why the drawing cannot be changed, or nothing. */
export function lock() {
  const { is_read, is_coloured, tables } = store.source();
  if (tables)
    return "This net is built from the tables, so it can only be changed there. Its priorities and ties are not drawn.";
  if (!is_read) return "The drawing waits for the text. Mend that, or undo.";
  return is_coloured ? "A coloured net is shown unfolded. Change it in the Text panel." : "";
}

/** Tells whether the change was made. @param {Sheet} sheet @param {Partial<Source>} more */
export function change(sheet, gesture = "", more = {}) {
  const source = store.source();
  if (lock()) {
    tools.hint(lock());
  } else if (sheet !== source.sheet) {
    const requirements = following(source.requirements, source.sheet, sheet);
    store.commit({ ...source, sheet, requirements, typed: null, ...more }, gesture);
  }
  return !lock();
}

/** A text that cannot hold positions is still true of the net, and keeps its comments. @param {Sheet} sheet @returns {Source} */
export function rearranged(sheet) {
  const source = store.source();
  if (source.tables) return { ...source, sheet };
  const isOutdated = source.is_read && !source.is_coloured && source.syntax !== "net";
  return { ...source, sheet, is_arranged: !source.is_coloured, typed: isOutdated ? null : source.typed };
}

/** @param {Sheet} sheet @param {NetNode} from @param {NetNode} to @returns {Sheet} */
function joined(sheet, from, to) {
  const stroke = tools.stroke();
  if (from.kind !== to.kind) return withArc(sheet, from, to, isOrder(stroke) ? "normal" : stroke);
  if (isOrder(stroke) && from.kind === "transition") return withArc(sheet, from, to, stroke);
  const halfway = tools.snapped([(from.at[0] + to.at[0]) / 2, (from.at[1] + to.at[1]) / 2]);
  const [larger, between] = withNode(sheet, opposite(from.kind), vacant(sheet, halfway));
  // The chosen kind of arc is the one that goes into a transition.
  if (from.kind === "place") return withArc(joined(larger, from, between), between, to, "normal");
  return joined(withArc(larger, from, between, "normal"), between, to);
}

/** Joins each node to the next. Two of a kind get one of the other kind between them. @param {NetNode[]} chain */
export function connect(chain) {
  let sheet = store.sheet();
  for (const [index, to] of chain.entries()) {
    const from = chain[index - 1];
    if (from && from.id !== to.id) sheet = joined(sheet, from, to);
  }
  change(sheet);
}

/** @param {Sheet} sheet @param {Point} wanted @returns {Point} */
function vacant(sheet, [x, y]) {
  const isTaken = sheet.nodes.some((node) => distance(node.at, [x, y]) < 2 * GRID);
  return isTaken ? vacant(sheet, [x, y + PACE]) : [x, y];
}

/** Adds a node, and an arc to it if `from` is of the other kind. @param {Kind} kind @param {Point} at @param {NetNode} [from] */
export function add(kind, at, from) {
  const [sheet, node] = withNode(store.sheet(), kind, tools.snapped(at));
  if (!change(from && from.kind !== kind ? joined(sheet, from, node) : sheet, "", { is_arranged: true })) return null;
  selection.set([node.id]);
  return node;
}

/** @param {Kind} kind */
export function addBeside(kind) {
  const from = selection.nodes().at(-1);
  const at = vacant(store.sheet(), from ? [from.at[0] + PACE, from.at[1]] : viewport.centre());
  viewport.reveal(at);
  return add(kind, at, from);
}

/** @param {Point} direction */
export function nudge([x, y]) {
  if (selection.nodes().length === 0) return viewport.pan([-3 * GRID * x, -3 * GRID * y]);
  const unit = tools.isSnapping() ? GRID : 2;
  store.commit(
    rearranged(moved(store.sheet(), selection.ids(), [x * unit, y * unit])),
    `nudge ${[...selection.ids()]}`,
  );
  viewport.reveal(selection.nodes().at(-1)?.at ?? viewport.centre());
}

/** Makes room for the answers in a drawing from another tool, or takes it away. @param {number} factor */
export function spread(factor) {
  const sheet = store.sheet();
  /** @type {NetNode[]} */
  const nodes = sheet.nodes.map((node) => ({
    ...node,
    at: [Math.round(node.at[0] * factor), Math.round(node.at[1] * factor)],
  }));
  if (nodes.length > 1) store.commit(rearranged({ ...sheet, nodes }), "spread");
  viewport.fit();
}

/** Copies are no part of a file, so this is nothing to save. @param {NetNode} place @param {boolean} wanted */
export function chooseCopies(place, wanted) {
  store.amend({ ...store.source(), sheet: withCopies(store.sheet(), place, wanted) });
}

export function remove() {
  if (selection.ids().size > 0) change(without(store.sheet(), selection.ids()));
}

export function copy() {
  if (selection.nodes().length > 0) clipboard = excerpt(store.sheet(), selection.ids());
}

export function paste() {
  if (clipboard.nodes.length === 0) return;
  clipboard = moved(clipboard, new Set(clipboard.nodes.map((node) => node.id)), [2 * GRID, 2 * GRID]);
  const [sheet, ids] = merged(store.sheet(), clipboard);
  if (change(sheet, "", { is_arranged: true })) selection.set(ids);
}

export async function layOut() {
  const stamp = store.stamp();
  tools.hint("Laying out…");
  const sheet = await call("layout", store.source());
  if (sheet instanceof Fault) return tools.hint(sheet.sentence);
  if (stamp !== store.stamp()) return tools.hint("The net changed meanwhile, so it was left as it is.");
  const source = store.source();
  // Without positions of the user's own, the text has none that could be out of date.
  store.commit(source.is_arranged ? rearranged(sheet) : { ...source, sheet });
  viewport.fit();
  tools.choose(tools.current());
}
