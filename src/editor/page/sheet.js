// Changes to a sheet. None alters its argument, so undo keeps old sheets and drawing compares by identity.

/** @type {Sheet} */
export const EMPTY = { name: "", notes: [], constants: [], nodes: [], arcs: [], final_markings: [] };

/** @type {[Stroke, string][]} */
export const STROKES = [
  ["normal", "ordinary"],
  ["read", "read"],
  ["inhibitor", "inhibitor"],
  ["reset", "reset"],
  ["stopwatch", "stopwatch"],
  ["stopwatch_inhibitor", "stopwatch inhibitor"],
  ["priority", "priority"],
  ["tie", "tie"],
];

/**
 * Whether a stroke orders two transitions, and is no arc to a place.
 * @type {(stroke: Stroke) => boolean}
 */
export const isOrder = (stroke) => stroke === "priority" || stroke === "tie";

/** @param {Kind} kind @returns {Kind} */
export const opposite = (kind) => (kind === "place" ? "transition" : "place");

/** @param {Sheet} sheet @param {number | undefined} id */
export const nodeOf = (sheet, id) => sheet.nodes.find((node) => node.id === id);

/** @param {Sheet} sheet @param {number | undefined} id */
export const arcOf = (sheet, id) => sheet.arcs.find((arc) => arc.id === id);

/** @param {Sheet} sheet */
function freshId(sheet) {
  return [...sheet.nodes, ...sheet.arcs].reduce((most, own) => Math.max(most, own.id), 0) + 1;
}

/** @param {Set<string>} taken @param {string} stem */
export function numbered(taken, stem) {
  let number = 1;
  while (taken.has(stem + number)) number++;
  return stem + number;
}

/** Why a node cannot have the name, or nothing. @param {Sheet} sheet @param {NetNode} node @param {string} name */
export function nameFault(sheet, node, name) {
  if (name === "") return "A name cannot be empty.";
  const isTaken = sheet.nodes.some((own) => own.id !== node.id && own.kind === node.kind && own.name === name);
  return isTaken ? `Another ${node.kind} has that name.` : "";
}

/** @param {Sheet} sheet @param {Kind} kind @param {Point} at @returns {[Sheet, NetNode]} */
export function withNode(sheet, kind, at) {
  const name = numbered(new Set(sheet.nodes.map((own) => own.name)), kind === "place" ? "p" : "t");
  /** @type {NetNode} */
  const node = {
    id: freshId(sheet),
    kind,
    name,
    at,
    label: "",
    value: "",
    capacity: "",
    timing: "interval",
    servers: "",
    priority: "",
  };
  return [{ ...sheet, nodes: [...sheet.nodes, node] }, node];
}

/** Drawing an arc again adds to its weight. @param {Sheet} sheet @param {NetNode} from @param {NetNode} to @param {Stroke} kind */
export function withArc(sheet, from, to, kind) {
  const isTurned = kind !== "normal" && to.kind === "place";
  const ends = isTurned ? { from: to.id, to: from.id } : { from: from.id, to: to.id };
  const twin = sheet.arcs.find((arc) => arc.from === ends.from && arc.to === ends.to && arc.kind === kind);
  if (!twin) return { ...sheet, arcs: [...sheet.arcs, { id: freshId(sheet), ...ends, kind, value: "" }] };
  if (!hasWeight(twin) || !/^\d*$/.test(twin.value)) return sheet;
  return withArcFields(sheet, twin.id, { value: String(BigInt(twin.value || 1) + 1n) });
}

/** @param {NetArc} arc */
export const hasWeight = (arc) => arc.kind !== "reset" && !isOrder(arc.kind);

/** @param {Sheet} sheet @param {number} id @param {Partial<NetNode>} fields */
export function withNodeFields(sheet, id, fields) {
  return { ...sheet, nodes: sheet.nodes.map((node) => (node.id === id ? { ...node, ...fields } : node)) };
}

/** @param {Sheet} sheet @param {number} id @param {Partial<NetArc>} fields */
export function withArcFields(sheet, id, fields) {
  return { ...sheet, arcs: sheet.arcs.map((arc) => (arc.id === id ? { ...arc, ...fields } : arc)) };
}

/** @param {Sheet} sheet @param {Set<number>} ids @param {Point} by @returns {Sheet} */
export function moved(sheet, ids, [dx, dy]) {
  return {
    ...sheet,
    nodes: sheet.nodes.map((node) => (ids.has(node.id) ? { ...node, at: [node.at[0] + dx, node.at[1] + dy] } : node)),
  };
}

/** @param {Sheet} sheet @param {Set<number>} ids */
export function without(sheet, ids) {
  return {
    ...sheet,
    nodes: sheet.nodes.filter((node) => !ids.has(node.id)),
    arcs: sheet.arcs.filter((arc) => !ids.has(arc.id) && !ids.has(arc.from) && !ids.has(arc.to)),
    final_markings: sheet.final_markings.map((marking) => marking.filter(([place]) => !ids.has(place))),
  };
}

/** Reads `NAME = VALUE`, with a new line or a semicolon between two. @param {string} text @returns {[string, string][]} */
export function constantsIn(text) {
  const lines = text.split(/[\n;]/).filter((line) => line.trim() !== "");
  return lines.map((line) => {
    const [name = "", ...value] = line.split("=");
    return [name.trim(), value.join("=").trim()];
  });
}

/** Whether some arc ends at a copy of the place. @param {Sheet} sheet @param {number} id */
export const hasCopies = (sheet, id) => sheet.arcs.some((arc) => arc.copy && (arc.from === id || arc.to === id));

/** Gives each arc of a place but the shortest a copy beside its transition, or takes them all away. @param {Sheet} sheet @param {NetNode} place @param {boolean} copies */
export function withCopies(sheet, place, copies) {
  const nodes = new Map(sheet.nodes.map((node) => [node.id, node.at]));
  const userOf = (/** @type {NetArc} */ arc) => nodes.get(arc.from === place.id ? arc.to : arc.from) ?? place.at;
  const length = (/** @type {NetArc} */ arc) => Math.hypot(userOf(arc)[0] - place.at[0], userOf(arc)[1] - place.at[1]);
  const own = sheet.arcs.filter((arc) => arc.from === place.id || arc.to === place.id);
  const changed = new Set(copies ? own.sort((a, b) => length(a) - length(b)).slice(1) : own);
  const taken = sheet.nodes.map((node) => node.at);
  for (const arc of sheet.arcs) {
    for (const [x, y] of arc.copy ? [arc.from, arc.to].flatMap((id) => [nodes.get(id) ?? place.at]) : []) {
      taken.push([x + (arc.copy?.[0] ?? 0), y + (arc.copy?.[1] ?? 0)]);
    }
  }
  /** An input goes to the left and an output to the right, where there is most room. @param {NetArc} arc @returns {Point} */
  const spot = (arc) => {
    const [[x, y], dx] = [userOf(arc), arc.from === place.id ? -48 : 48];
    const isFree = (/** @type {number} */ dy) => taken.every((at) => Math.hypot(x + dx - at[0], y + dy - at[1]) > 30);
    const dy = [-44, 44, -76, 76].find(isFree) ?? -108;
    taken.push([x + dx, y + dy]);
    return [dx, dy];
  };
  const arcs = sheet.arcs.map((arc) =>
    changed.has(arc) && copies !== Boolean(arc.copy) ? { ...arc, course: null, copy: copies ? spot(arc) : null } : arc,
  );
  return { ...withNodeFields(sheet, place.id, { copies }), arcs };
}

/** Requirements that call each node by the name that it has now. @param {Row[]} rows @param {Sheet} before @param {Sheet} after */
export function following(rows, before, after) {
  const names = new Map(after.nodes.map((node) => [node.id, node.name]));
  let renamed = rows;
  for (const { id, kind, name } of rows.length > 0 ? before.nodes : []) {
    const now = names.get(id);
    if (now === undefined || now === name) continue;
    const inList = (/** @type {string} */ text) =>
      text === name
        ? now
        : text
            .split(",")
            .map((own) => (own.trim() === name ? now : own))
            .join(",");
    const braced = /^[\p{L}_][\p{L}\d_']*$/u.test(now) ? now : `{${now}}`;
    const inCondition = (/** @type {string} */ text) =>
      text.replace(/\{[^}]*\}|[\p{L}\d_']+/gu, (word) => (word === name || word === `{${name}}` ? braced : word));
    /** @type {Record<string, (text: string) => string>} */
    const changes =
      kind === "transition"
        ? { from: inList, to: inList, date: inList, cycle: inList }
        : { stay: inList, when: inCondition, until: inCondition, never: inCondition, reachable: inCondition };
    renamed = renamed.map((row) =>
      Object.fromEntries(Object.entries(row).map(([key, text]) => [key, changes[key]?.(text) ?? text])),
    );
  }
  return renamed;
}

/** Some nodes, and the arcs among them. @param {Sheet} sheet @param {Set<number>} ids */
export function excerpt(sheet, ids) {
  const nodes = sheet.nodes.filter((node) => ids.has(node.id));
  return { ...EMPTY, nodes, arcs: sheet.arcs.filter((arc) => ids.has(arc.from) && ids.has(arc.to)) };
}

/** Adds copies under names that are free. @param {Sheet} sheet @param {Sheet} part @returns {[Sheet, number[]]} */
export function merged(sheet, part) {
  const [taken, first] = [new Set(sheet.nodes.map((node) => node.name)), freshId(sheet)];
  const ids = new Map([...part.nodes, ...part.arcs].map((own, index) => [own.id, first + index]));
  const renumbered = (/** @type {number} */ id) => ids.get(id) ?? id;
  const nodes = part.nodes.map((node) => {
    const name = taken.has(node.name) ? numbered(taken, node.name.replace(/\d+$/, "")) : node.name;
    taken.add(name);
    return { ...node, id: renumbered(node.id), name };
  });
  const arcs = part.arcs.map((arc) => ({
    ...arc,
    id: renumbered(arc.id),
    from: renumbered(arc.from),
    to: renumbered(arc.to),
  }));
  return [
    { ...sheet, nodes: [...sheet.nodes, ...nodes], arcs: [...sheet.arcs, ...arcs] },
    nodes.map((node) => node.id),
  ];
}
