// A system, which is edited as tables. Its answers stand beside the rows, and its net is one tab away.

import { call, Fault } from "./api.js";
import * as dialog from "./dialog.js";
import { find, options } from "./dom.js";
import { Grid } from "./grid.js";
import { Inquiry } from "./inquiry.js";
import * as panels from "./panels.js";
import { constantsIn, EMPTY } from "./sheet.js";
import * as store from "./store.js";
import { COLUMNS, merged, STARTS, withFlowKept } from "./tables.js";
import * as viewport from "./viewport.js";

const [unit, constants] = [find("#unit", HTMLInputElement), find("#system-constants", HTMLInputElement)];
const [first, everyColumn] = [find("#first", HTMLSelectElement), find("#every-column", HTMLInputElement)];
const notice = find("#system-notice", HTMLElement);

/** The flow or chain whose worst run is shown. */
let subject = "";

/** @param {Partial<Tables>} fields */
function change(fields, gesture = "") {
  const source = store.source();
  if (!source.tables || !source.is_read) return;
  notice.textContent = "";
  store.commit({ ...source, tables: { ...source.tables, ...fields }, typed: null }, gesture);
}

/** Takes in rows that come with their headings, and tells whether these did. @param {string} text */
async function paste(text) {
  // The library finds the headings. A row of values has a number in it, and a row of headings has none.
  const hasHeadings = text.split(/\r?\n/, 20).some((line) => /[\t,;]/.test(line) && !/(^|[\t,;])\s*\[?\d/.test(line));
  const reading = await call("read", { ...store.BLANK, typed: text });
  const [tables, pasted] = [store.source().tables, reading instanceof Fault ? null : reading.source.tables];
  if (reading instanceof Fault && hasHeadings) {
    dialog.ask("The rows were not pasted", [reading.sentence], []);
  } else if (tables?.unit && pasted?.unit && tables.unit !== pasted.unit) {
    dialog.ask(
      "The rows were not pasted",
      [`Their times are in ${pasted.unit}, and those here in ${tables.unit}.`],
      [],
    );
  } else if (tables && pasted && !(reading instanceof Fault)) {
    change(merged(tables, pasted));
    notice.textContent = reading.warnings.map((own) => `Warning: ${own}.`).join(" ");
  } else {
    return false;
  }
  return true;
}

/** @param {Cell} cell */
function explain(cell) {
  subject = cell.subject ?? "";
  panels.show("story");
  tellStory();
}

const grids = /** @type {const} */ (["steps", "resources", "chains"]).map((name) => {
  const rows = () => store.source().tables?.[name] ?? [];
  const grid = new Grid({
    name,
    columns: COLUMNS[name],
    rows,
    change: (next, gesture) => change({ [name]: name === "steps" ? withFlowKept(rows(), next) : next }, gesture),
    follow: explain,
    paste,
    grows: true,
  });
  find(`#grid-${name}`, HTMLElement).append(grid.element);
  return grid;
});

/** @param {string[]} columns @returns {(answer: Answer | null) => void} */
const showing = (columns) => (answer) => {
  for (const grid of grids) grid.show(answer?.cells ?? [], columns);
};

const margins = new Inquiry("margins", showing(["margin"]));
const story = new Inquiry("story");
let areMarginsAsked = false;
// Margins take many analyses, so they wait for the first answers.
const verdicts = new Inquiry("summary", (answer) => {
  showing(["response", "cycle", "load", "age", "reaction"])(answer);
  if (!answer) margins.clear("");
  else if (!areMarginsAsked) margins.ask({ ask: "margins" });
  areMarginsAsked = answer !== null;
});

function tellStory() {
  if (subject && panels.current() === "story") story.ask({ ask: "story", name: subject });
  else story.clear("Click a response, an age or a reaction to see its worst run.");
}

function refresh() {
  const { tables, sheet, is_read } = store.source();
  const view = !tables ? "net" : sheet.nodes.length > 0 ? "generated" : "tables";
  if (document.body.dataset.view !== view) {
    document.body.dataset.view = view;
    panels.offer(view);
  }
  find("#show-tables", HTMLElement).ariaPressed = String(view === "tables");
  find("#show-net", HTMLElement).ariaPressed = String(view === "generated");
  find("#system", HTMLElement).inert = !is_read;
  if (!tables) return;
  for (const grid of grids) {
    grid.showsAll = everyColumn.checked;
    grid.refresh();
  }
  find("#resource-names", HTMLElement).replaceChildren(...options(tables.resources.map((row) => [row.name ?? "", ""])));
  first.value = tables.is_smallest_first ? "smallest" : "greatest";
  if (document.activeElement !== unit) unit.value = tables.unit;
  if (document.activeElement !== constants) constants.value = tables.constants.map((own) => own.join(" = ")).join("; ");
}

function ask() {
  if (document.body.dataset.view === "tables") verdicts.ask({ ask: "system" });
  else verdicts.clear("");
  tellStory();
}

/** @param {keyof typeof STARTS} kind */
export function start(kind) {
  store.commit({ ...store.BLANK, tables: STARTS[kind], syntax: "toml" });
}

async function showNet() {
  const source = store.source();
  const sheet = source.sheet.nodes.length > 0 ? null : await call("generated", source);
  if (!sheet || source !== store.source()) return;
  if (sheet instanceof Fault) return void dialog.ask("The net cannot be shown", [sheet.sentence], []);
  store.amend({ ...source, sheet });
  viewport.present();
}

find("#show-net", HTMLElement).addEventListener("click", showNet);
find("#show-tables", HTMLElement).addEventListener("click", () => store.amend({ ...store.source(), sheet: EMPTY }));
unit.addEventListener("input", () => change({ unit: unit.value.trim() }, "unit"));
constants.addEventListener("input", () => change({ constants: constantsIn(constants.value) }, "constants"));
first.addEventListener("change", () => change({ is_smallest_first: first.value === "smallest" }));
everyColumn.addEventListener("change", () => {
  refresh();
  ask();
});
store.redefined.listen(() => {
  refresh();
  ask();
});
store.changed.listen(refresh);
panels.changed.listen(tellStory);
