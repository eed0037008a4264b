// Where arcs go.

export const GRID = 20;
export const RADIUS = 17;
/** Half the width and height of a transition. @type {Point} */
export const BAR = [7, 17];

export const COPY_RADIUS = 8;

const BENDS = [0, 30, -30, 55, -55, 85, -85, 120, -120];
const LANE = 20;
const CELL = 60;
/** The distance between the points of a route. */
const SPACING = 9;
/** How near an arc may pass to the centre of a node, and to the labels above and under it. */
const CLEARANCE = 27;
const LABELS = { wide: 40, above: 38, under: 66 };

/** `points` lie along the path, and `copy` is the centre of the copy at which it ends. */
/** @typedef {{path: string, tip: Point, heading: number, middle: Point, points: Point[], copy: Point | null}} Route */
/** @typedef {[Point, Point, Point, Point]} Curve */
/** What an arc ends at. @typedef {{kind: Kind | "copy", at: Point}} End */

/** @param {Point} a @param {Point} b */
export const distance = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);

/** @param {Point} a @param {Point} b */
export const bearing = (a, b) => Math.atan2(b[1] - a[1], b[0] - a[0]);

/** @param {number} a @param {number} b */
export const angleBetween = (a, b) => Math.abs(Math.atan2(Math.sin(a - b), Math.cos(a - b)));

/** @param {Point} from @param {number} angle @param {number} length @returns {Point} */
const step = (from, angle, length) => [from[0] + Math.cos(angle) * length, from[1] + Math.sin(angle) * length];

/** @param {number} x @param {number} y */
const cellOf = (x, y) => Math.floor(x / CELL) * 65536 + Math.floor(y / CELL);

/** The nodes that reach into each square. @param {NetNode[]} nodes */
export function obstacles(nodes) {
  /** @type {Map<number, NetNode[]>} */
  const cells = new Map();
  for (const node of nodes) {
    for (const dx of [-CELL, 0, CELL]) {
      for (const dy of [-CELL, 0, CELL]) {
        const cell = cellOf(node.at[0] + dx, node.at[1] + dy);
        const others = cells.get(cell);
        if (others) others.push(node);
        else cells.set(cell, [node]);
      }
    }
  }
  return cells;
}

/** How far its outline is from its centre. @param {End} end @param {number} angle */
function reach({ kind }, angle) {
  if (kind !== "transition") return kind === "place" ? RADIUS : COPY_RADIUS;
  return Math.min(BAR[0] / Math.abs(Math.cos(angle)), BAR[1] / Math.abs(Math.sin(angle)));
}

/** @param {End} node @param {number} angle */
function border(node, angle) {
  return step(node.at, angle, reach(node, angle) + 1);
}

/** It swings out at once and keeps its distance, so that it clears a whole row. @param {NetNode} from @param {NetNode} to @param {number} bend @returns {Curve} */
function curve(from, to, bend) {
  const [angle, length] = [bearing(from.at, to.at), distance(from.at, to.at)];
  const lead = Math.min(length * 0.4, 70);
  const aside = (/** @type {Point} */ at) => step(at, angle - Math.PI / 2, bend * 1.25);
  const [first, second] = [aside(step(from.at, angle, lead)), aside(step(to.at, angle, -lead))];
  return [border(from, bearing(from.at, first)), first, second, border(to, bearing(to.at, second))];
}

/** @param {Curve} curve @param {number} t @returns {Point} */
function along([a, b, c, d], t) {
  const [s, u] = [1 - t, 3 * t * (1 - t)];
  const blend = (/** @type {0 | 1} */ axis) =>
    s * s * s * a[axis] + u * s * b[axis] + u * t * c[axis] + t * t * t * d[axis];
  return [blend(0), blend(1)];
}

/** @param {Curve} shape @param {NetArc} arc @param {Map<number, NetNode[]>} cells @param {(node: NetNode, dx: number, dy: number) => void} visit */
function passing(shape, arc, cells, visit) {
  const samples = Math.min(80, Math.ceil(distance(shape[0], shape[3]) / 10));
  for (let index = 1; index < samples; index++) {
    const [x, y] = along(shape, index / samples);
    for (const node of cells.get(cellOf(x, y)) ?? []) {
      if (node.id !== arc.from && node.id !== arc.to) visit(node, x - node.at[0], y - node.at[1]);
    }
  }
}

/** @param {Curve} shape @param {NetArc} arc @param {Map<number, NetNode[]>} cells */
function trouble(shape, arc, cells) {
  let sum = 0;
  passing(shape, arc, cells, ({ kind }, dx, dy) => {
    if (dx * dx + dy * dy < CLEARANCE * CLEARANCE) sum += 10;
    else if (Math.abs(dx) < LABELS.wide && dy > -LABELS.above && dy < (kind === "place" ? 0 : LABELS.under)) sum += 0.3;
  });
  return sum;
}

/** How far aside each arc starts, so that those between the same two nodes stay apart. @param {NetArc[]} arcs */
export function lanes(arcs) {
  /** @type {Map<string, NetArc[]>} */
  const bundles = new Map();
  for (const arc of arcs) {
    const key = arc.from < arc.to ? `${arc.from} ${arc.to}` : `${arc.to} ${arc.from}`;
    bundles.set(key, [...(bundles.get(key) ?? []), arc]);
  }
  /** @type {Map<number, number>} */
  const offsets = new Map();
  for (const bundle of bundles.values()) {
    for (const [index, arc] of bundle.entries()) offsets.set(arc.id, LANE * (index - (bundle.length - 1) / 2));
  }
  return offsets;
}

/** Where the line from `outer` through `inner` meets the outline. @param {End} end @param {Point} outer @param {Point} inner */
function landing(end, outer, inner) {
  const heading = bearing(outer, inner);
  for (let further = 0; further < 60; further++) {
    const at = step(inner, heading, further - 4);
    if (distance(end.at, at) <= reach(end, bearing(end.at, at)) + 1) return at;
  }
  return border(end, bearing(end.at, outer));
}

/** @param {Point[]} corners @param {Point | null} copy @returns {Route} */
function through(corners, copy) {
  /** @type {Point[]} */
  const points = [];
  /** @type {Point} */
  let middle = corners[0] ?? [0, 0];
  let [longest, heading] = [0, 0];
  for (const [index, to] of corners.entries()) {
    const from = corners[index - 1];
    if (!from) continue;
    const length = distance(from, to);
    heading = bearing(from, to);
    for (let done = 0; done < length; done += Math.max(SPACING, length / 200)) points.push(step(from, heading, done));
    if (length > longest) [middle, longest] = [step(from, heading, length / 2), length];
  }
  const path = `M${corners.map((at) => at.map((value) => value.toFixed(1)).join(" ")).join("L")}`;
  return { path, tip: corners.at(-1) ?? middle, heading, middle, points, copy };
}

/** The way that the layout gave the arc, moved along with its ends, unless they have moved apart. @param {NetArc} arc @param {NetNode} from @param {NetNode} to */
function laidOut({ course, copy }, from, to) {
  if (!course) return null;
  /** @type {(node: NetNode, end: 0 | 1) => Point} */
  const shiftOf = (node, end) => [node.at[0] - course.ends[end][0], node.at[1] - course.ends[end][1]];
  const shifts = [shiftOf(from, 0), shiftOf(to, 1)];
  const [dx, dy] = shifts[Number(from.kind === "place")] ?? [0, 0];
  if (!copy && shifts.some((own) => distance(own, [dx, dy]) > 0.5)) return null;
  const points = course.points.map(([x, y]) => /** @type {Point} */ ([x + dx, y + dy]));
  return points.filter((at, index) => index === 0 || distance(at, points[index - 1] ?? at) > 0);
}

/** As it was laid out, or else straight unless a node is in the way. @param {NetArc} arc @param {NetNode} from @param {NetNode} to @param {number} lane @param {Map<number, NetNode[]>} cells @returns {Route} */
export function route(arc, from, to, lane, cells) {
  const user = from.kind === "place" ? to : from;
  /** @type {Point | null} */
  const copy = arc.copy ? [user.at[0] + arc.copy[0], user.at[1] + arc.copy[1]] : null;
  /** @type {(node: NetNode) => End} */
  const drawn = (node) => (copy && node !== user ? { kind: "copy", at: copy } : node);
  const [start, end] = [drawn(from), drawn(to)];
  const corners = laidOut(arc, from, to) ?? [];
  const [first, second, lastButOne, last] = [corners[0], corners[1], corners.at(-2), corners.at(-1)];
  if (first && second && lastButOne && last) {
    return through([landing(start, second, first), ...corners.slice(1, -1), landing(end, lastButOne, last)], copy);
  }
  if (copy) return through([border(start, bearing(start.at, end.at)), border(end, bearing(end.at, start.at))], copy);
  return curved(arc, from, to, lane, cells);
}

/** @param {NetArc} arc @param {NetNode} from @param {NetNode} to @param {number} lane @param {Map<number, NetNode[]>} cells @returns {Route} */
function curved(arc, from, to, lane, cells) {
  const sense = arc.from < arc.to ? 1 : -1;
  let [best, least] = [0, Infinity];
  for (const bend of BENDS) {
    const detour = bend === 0 ? 0 : 1 + Math.abs(bend) / 60;
    if (detour >= least) break;
    const cost = detour + trouble(curve(from, to, sense * bend), arc, cells);
    if (cost < least) [best, least] = [bend, cost];
  }
  const shape = curve(from, to, sense * (best + lane));
  const samples = Math.min(200, Math.ceil(distance(shape[0], shape[3]) / SPACING));
  const [start, first, second, tip] = shape.map((at) => at.map((value) => value.toFixed(1)).join(" "));
  return {
    path: best + lane === 0 ? `M${start}L${tip}` : `M${start}C${first} ${second} ${tip}`,
    tip: shape[3],
    heading: bearing(shape[2], to.at),
    middle: along(shape, 0.5),
    points: Array.from({ length: samples }, (_, index) => along(shape, index / samples)),
    copy: null,
  };
}
