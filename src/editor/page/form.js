// The properties of what is selected, or else of the net.

import { button, find, html, options } from "./dom.js";
import * as edits from "./edits.js";
import { timeSelection } from "./measure.js";
import * as selection from "./selection.js";
import {
  arcOf,
  constantsIn,
  hasCopies,
  hasWeight,
  isOrder,
  nameFault,
  nodeOf,
  STROKES,
  withArcFields,
  withNodeFields,
} from "./sheet.js";
import * as store from "./store.js";

/**
 * `write` gives the changed sheet, or why the text is refused.
 * @typedef {{label: string, read: (sheet: Sheet) => string, write: (sheet: Sheet, text: string) => Sheet | string,
 *   blank?: string, choices?: [string, string][], rows?: number}} Field
 */

/** @type {[Timing, string][]} */
const TIMINGS = [
  ["interval", "an interval"],
  ["rate", "exponential"],
  ["weight", "immediate"],
];

const form = find("#form", HTMLElement);
/** @type {[Field, HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement][]} */
let controls = [];
let shown = "";
const refusal = html("p", { class: "fault", role: "alert" });

/** @param {string} text */
const linesOf = (text) => text.split("\n").filter((line) => line.trim() !== "");

/** @type {Field[]} */
const NET_FIELDS = [
  { label: "Name", read: (sheet) => sheet.name, write: (sheet, name) => ({ ...sheet, name }) },
  {
    label: "Constants",
    blank: "T = 4",
    rows: 4,
    read: (sheet) => sheet.constants.map(([name, value]) => `${name} = ${value}`).join("\n"),
    write: (sheet, text) => ({ ...sheet, constants: constantsIn(text) }),
  },
  {
    label: "Notes",
    rows: 4,
    read: (sheet) => sheet.notes.join("\n"),
    write: (sheet, text) => ({ ...sheet, notes: linesOf(text) }),
  },
];

/** @param {NetNode} node @returns {Field[]} */
function nodeFields(node) {
  /** @type {(label: string, key: "name" | "value" | "capacity" | "servers" | "priority" | "label", blank?: string) => Field} */
  const field = (label, key, blank = "") => ({
    label,
    blank,
    read: (sheet) => nodeOf(sheet, node.id)?.[key] ?? "",
    write: (sheet, text) =>
      (key === "name" && nameFault(sheet, node, text)) || withNodeFields(sheet, node.id, { [key]: text }),
  });
  if (node.kind === "place") {
    return [
      field("Name", "name"),
      field("Tokens", "value", "0"),
      field("Capacity", "capacity", "none"),
      field("Label", "label"),
    ];
  }
  /** @type {Field} */
  const timing = {
    label: "Timing",
    choices: TIMINGS,
    read: () => node.timing,
    write: (sheet, text) =>
      withNodeFields(sheet, node.id, { timing: TIMINGS.find((own) => own[0] === text)?.[0] ?? "interval", value: "" }),
  };
  const values = {
    interval: [field("Interval", "value", "[0,w[")],
    rate: [field("Rate", "value", "1"), field("Servers", "servers", "1, or infinite")],
    weight: [field("Weight", "value", "1")],
  };
  return [
    field("Name", "name"),
    timing,
    ...values[node.timing],
    field("Priority", "priority", "none"),
    field("Label", "label"),
  ];
}

/** @param {NetArc} arc */
function arcFields(arc) {
  /** @type {Field[]} */
  const fields = [];
  if (isOrder(arc.kind) || nodeOf(store.sheet(), arc.from)?.kind === "place") {
    fields.push({
      label: "Kind",
      choices: STROKES.filter((own) => isOrder(own[0]) === isOrder(arc.kind)),
      read: (sheet) => arcOf(sheet, arc.id)?.kind ?? "",
      write: (sheet, text) =>
        withArcFields(sheet, arc.id, { kind: STROKES.find((own) => own[0] === text)?.[0] ?? "normal" }),
    });
  }
  if (hasWeight(arc)) {
    fields.push({
      label: "Weight",
      blank: "1",
      read: (sheet) => arcOf(sheet, arc.id)?.value ?? "",
      write: (sheet, value) => withArcFields(sheet, arc.id, { value }),
    });
  }
  return fields;
}

/** @returns {{title: string, fields: Field[], actions: [string, () => unknown][]}} */
function contents() {
  const [sheet, count, nodes] = [store.sheet(), selection.ids().size, selection.nodes()];
  const [node, arc] = count === 1 ? [nodes[0], arcOf(sheet, selection.last())] : [];
  /** @type {[string, () => unknown]} */
  const remove = ["Delete", edits.remove];
  if (count === 0) return { title: "The net", fields: NET_FIELDS, actions: [] };
  if (node?.kind === "place") {
    const isCopied = hasCopies(sheet, node.id);
    /** @type {[string, () => unknown]} */
    const copies = [
      isCopied ? "Draw it once" : "Draw copies",
      () => edits.chooseCopies(selection.nodes()[0] ?? node, !isCopied),
    ];
    return { title: "Place", fields: nodeFields(node), actions: [["Time the stay", timeSelection], copies, remove] };
  }
  if (node)
    return { title: "Transition", fields: nodeFields(node), actions: [["Date and runs", timeSelection], remove] };
  if (arc) {
    const [from, to] = [arc.from, arc.to].map((id) => nodeOf(sheet, id)?.name);
    const order = arc.kind === "tie" ? `${from} wins ties with ${to}` : `${from} has priority over ${to}`;
    const title = isOrder(arc.kind) ? order : `Arc from ${from} to ${to}`;
    const turn = () => edits.change(withArcFields(store.sheet(), arc.id, { from: arc.to, to: arc.from, course: null }));
    return { title, fields: arcFields(arc), actions: isOrder(arc.kind) ? [["Reverse", turn], remove] : [remove] };
  }
  /** @type {[string, () => unknown][]} */
  const actions = [["Connect in order", () => edits.connect(selection.nodes())], remove];
  if (nodes.length === 2 && nodes.every((own) => own.kind === "transition"))
    actions.unshift(["Time the delay", timeSelection]);
  return { title: `${count} selected`, fields: [], actions };
}

/** @param {Field} field */
function controlOf(field) {
  const typing = { placeholder: field.blank ?? "", spellcheck: "false", autocomplete: "off" };
  const box = field.rows ? html("textarea", { ...typing, rows: field.rows }) : html("input", typing);
  const control = field.choices ? html("select", {}, ...options(field.choices)) : box;
  control.name = field.label;
  let before = "";
  control.addEventListener("focus", () => {
    before = field.read(store.sheet());
  });
  control.addEventListener("input", () => {
    const result = field.write(store.sheet(), control.value.trim());
    const isRefused = typeof result === "string";
    control.ariaInvalid = String(isRefused);
    refusal.textContent = isRefused ? `${result} It stays ${before}.` : "";
    // A text that is refused leaves the old one, and not the part that was typed on the way.
    const sheet = isRefused ? field.write(store.sheet(), before) : result;
    if (typeof sheet !== "string") edits.change(sheet, `form ${field.label} ${selection.last()}`);
  });
  control.addEventListener("blur", () => {
    store.endGesture();
    control.value = field.read(store.sheet());
    control.ariaInvalid = "false";
  });
  return control;
}

function refresh() {
  const { title, fields, actions } = contents();
  const labels = [...fields.map((own) => own.label), ...actions.map((own) => own[0])];
  const signature = JSON.stringify([title, [...selection.ids()], labels, edits.lock()]);
  if (signature !== shown) {
    shown = signature;
    refusal.textContent = "";
    const focused = controls.find((own) => own[1] === document.activeElement)?.[0].label;
    controls = fields.map((field) => [field, controlOf(field)]);
    form.replaceChildren(
      html("h2", {}, title),
      ...controls.map(([field, control]) => html("label", {}, field.label, control)),
      refusal,
      ...actions.map(([label, action]) => button(label, action)),
      html("p", { class: "note" }, edits.lock()),
    );
    for (const [field, control] of controls) {
      control.value = field.read(store.sheet());
      control.disabled = edits.lock() !== "";
      if (field.label === focused) control.focus();
    }
  }
  for (const [field, control] of controls) {
    if (control !== document.activeElement || field.choices) control.value = field.read(store.sheet());
  }
}

/** @param {boolean} [isFolded] */
export function fold(isFolded = !form.hidden) {
  form.hidden = isFolded;
  find("[data-command=foldProperties]", HTMLElement).ariaPressed = String(!isFolded);
}

export function focus() {
  fold(false);
  const first = form.querySelector(":enabled");
  if (first instanceof HTMLElement) first.focus();
}

store.changed.listen(refresh);
selection.changed.listen(refresh);
