// The columns of a system's tables, the tables to start from, and taking pasted rows in.

/** @typedef {import("./grid.js").Column} Column */

/** @param {string} key @param {string} title @returns {Column} */
const rare = (key, title = key) => ({ key, title, isRare: true });

/** @type {Record<"resources" | "steps" | "chains", Column[]>} */
export const COLUMNS = {
  resources: [
    { key: "name", title: "resource", size: 10, blank: "add one" },
    { key: "policy", title: "policy", size: 11, list: "policies", blank: "fifo" },
    { key: "count", title: "units", size: 4, blank: "1" },
    rare("buffer"),
    rare("setup"),
    { answer: "load", title: "load" },
  ],
  steps: [
    { key: "flow", title: "flow", size: 10, blank: "add one" },
    { key: "name", title: "step", size: 8 },
    { key: "on", title: "on", size: 8, list: "resource-names" },
    { key: "time", title: "time", size: 10, blank: "[1,4]" },
    { key: "period", title: "period", size: 7 },
    rare("pallets"),
    { key: "deadline", title: "deadline", size: 7 },
    { key: "priority", title: "priority", size: 7 },
    ...["takt", "jitter", "offset", "clock", "let", "with", "keep", "lock"].map((key) => rare(key)),
    rare("step_priority", "step's priority"),
    { answer: "response", title: "response" },
    { answer: "cycle", title: "cycle time" },
    { answer: "margin", title: "margin" },
  ],
  chains: [
    { key: "name", title: "chain", size: 10, blank: "add one" },
    { key: "through", title: "through", size: 26, blank: "sense > filter > act" },
    { key: "max_age", title: "max age", size: 7 },
    { key: "deadline", title: "deadline", size: 7 },
    { answer: "age", title: "age" },
    { answer: "reaction", title: "reaction" },
  ],
};

const NOTHING = { name: "", unit: "", constants: [], is_smallest_first: false, chains: [] };

/** @type {Record<"tasks" | "routings", Tables>} */
export const STARTS = {
  tasks: {
    ...NOTHING,
    resources: [{ name: "cpu", policy: "preemptive" }],
    steps: [
      { flow: "fast", on: "cpu", time: "[1,2]", period: "10", deadline: "10", priority: "2" },
      { flow: "slow", on: "cpu", time: "[5,12]", period: "50", deadline: "50", priority: "1" },
    ],
  },
  routings: {
    ...NOTHING,
    resources: [{ name: "lathe" }, { name: "mill" }],
    steps: [
      { flow: "gear", name: "turn", on: "lathe", time: "[10,12]", pallets: "2", takt: "40" },
      { name: "cut", on: "mill", time: "[30,34]" },
    ],
  },
};

/** Each row with the flow that it belongs to. @param {Row[]} steps @returns {[string, Row][]} */
function withFlows(steps) {
  let flow = "";
  return steps.map((row) => {
    flow = row.flow?.trim() || flow;
    return [flow, row];
  });
}

/** The pasted flows take the place of those with their names, or of tables that are still as they started. @param {Tables} tables @param {Tables} pasted */
export function merged(tables, pasted) {
  const isUntouched = Object.values(STARTS).some((own) => JSON.stringify(own.steps) === JSON.stringify(tables.steps));
  const flows = new Set(pasted.steps.map((row) => row.flow));
  const kept = isUntouched ? [] : withFlows(tables.steps).filter(([flow]) => !flows.has(flow));
  const names = new Set(pasted.resources.map((row) => row.name));
  const known = tables.resources.filter((row) => !isUntouched || names.has(row.name));
  const resources = [
    ...known.map((row) => ({ ...row, ...pasted.resources.find((own) => own.name === row.name) })),
    ...pasted.resources.filter((row) => !known.some((own) => own.name === row.name)),
  ];
  return {
    ...tables,
    unit: tables.unit || pasted.unit,
    resources,
    steps: [...kept.map((own) => own[1]), ...pasted.steps],
  };
}

/** The rows without one of them. The next step of its flow takes over what stood on a first row. @param {Row[]} before @param {Row[]} after */
export function withFlowKept(before, after) {
  const index = before.findIndex((row, at) => row !== after[at]);
  const [gone, next] = [before[index], after[index]];
  if (after.length !== before.length - 1 || !gone?.flow || !next || next.flow) return after;
  const ofStep = ["name", "on", "with", "time", "keep", "lock", "step_priority"];
  const ofFlow = Object.entries(gone).filter(([key]) => !ofStep.includes(key) && !next[key]);
  return after.with(index, { ...next, ...Object.fromEntries(ofFlow) });
}
