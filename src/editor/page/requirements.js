// The Requirements panel: the questions that are kept, with their verdicts. They are saved beside the net.

import { find } from "./dom.js";
import { replay } from "./game.js";
import { Grid } from "./grid.js";
import { Inquiry } from "./inquiry.js";
import * as panels from "./panels.js";
import { numbered } from "./sheet.js";
import * as store from "./store.js";

const [kind, about] = [find("#requirement-of", HTMLSelectElement), find("#requirement-about", HTMLInputElement)];

/** Those that were last asked about. @type {Row[] | null} */
let asked = null;

const rows = () => store.source().requirements;

/** @param {Row[]} requirements @param {string} gesture */
const change = (requirements, gesture) => store.commit({ ...store.source(), requirements }, gesture);

const grid = new Grid({
  name: "requirements",
  columns: [
    { key: "name", title: "name", size: 14 },
    { answer: "question", title: "question" },
    { key: "deadline", title: "deadline", size: 8, blank: "none" },
    { answer: "answer", title: "answer" },
  ],
  rows,
  change,
  follow: (cell) => cell.run && replay(cell.run),
  grows: false,
});

const inquiry = new Inquiry("requirements", (answer) => {
  grid.show(answer?.cells ?? [], ["question", "answer"]);
  const count = (/** @type {Cell["verdict"]} */ verdict) =>
    answer?.cells.filter((own) => own.verdict === verdict).length;
  // The tab tells how they stand while another panel is open.
  const standing = count("missed") ? "missed" : count("undecided") ? "undecided" : "met";
  panels.badge("requirements", count(standing) ? `${count(standing)} ${standing}` : "", standing);
});

/** @param {string} stem @param {Row} keys */
export function keep(stem, keys) {
  change([...rows(), { name: numbered(new Set(rows().map((row) => row.name ?? "")), stem), ...keys }], "");
  panels.show("requirements");
}

function refresh() {
  if (asked === rows()) return;
  asked = rows();
  grid.refresh();
  grid.element.hidden = asked.length === 0;
  if (asked.length > 0 && !store.source().tables) inquiry.ask({ ask: "requirements" });
  else inquiry.clear("Keep a question of the Delay panel, or add one here. Saving writes them for petrival assess.");
}

function add() {
  if (about.value.trim() === "") return about.focus();
  keep(kind.value, { [kind.value]: about.value.trim() });
  about.value = "";
}

find("#grid-requirements", HTMLElement).append(grid.element);
find("#add-requirement", HTMLElement).addEventListener("click", add);
about.addEventListener("keydown", (event) => event.key === "Enter" && add());
kind.addEventListener("change", () => {
  about.placeholder = kind.value === "cycle" ? "a transition" : "p >= 2 & q = 0";
});
store.redefined.listen(() => {
  asked = null;
});
store.changed.listen(refresh);
