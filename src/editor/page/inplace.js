// Typing a name or a value on the spot where it is drawn.

import * as canvas from "./canvas.js";
import { find } from "./dom.js";
import { change, lock } from "./edits.js";
import { arcOf, hasWeight, nameFault, nodeOf, withArcFields, withNodeFields } from "./sheet.js";
import * as store from "./store.js";
import * as tools from "./tools.js";
import * as viewport from "./viewport.js";

/** @typedef {"name" | "value" | "capacity" | "priority"} Field */

const [input, stage] = [find("#inplace", HTMLInputElement), find("#stage", HTMLElement)];
/** @type {{id: number, field: Field, before: Source} | null} */
let editing = null;

/** @param {NetNode | undefined} node @param {Field} field */
function meaning(node, field) {
  if (field !== "value") return field;
  if (!node) return "weight";
  return node.kind === "place" ? "tokens" : node.timing;
}

/** @param {number | undefined} id @param {Field} field */
export function edit(id, field) {
  if (lock()) return tools.hint(lock());
  const [node, arc] = [nodeOf(store.sheet(), id), arcOf(store.sheet(), id)];
  if (id === undefined || (!node && !(arc && hasWeight(arc)))) return;
  canvas.flush();
  editing = { id, field: node ? field : "value", before: store.source() };
  const label = canvas.elementOf(id)?.querySelector(`[data-field="${field}"]`)?.getBoundingClientRect();
  const frame = stage.getBoundingClientRect();
  const [x, y] = label?.width
    ? [label.x + label.width / 2 - frame.x, label.y + label.height / 2 - frame.y]
    : viewport.toStage(canvas.centreOf(id) ?? viewport.centre());
  input.style.left = `${Math.min(Math.max(x, 56), frame.width - 56)}px`;
  input.style.top = `${Math.min(Math.max(y, 12), frame.height - 12)}px`;
  input.placeholder = meaning(node, editing.field);
  input.ariaLabel = input.placeholder;
  input.ariaInvalid = "false";
  input.value = node ? node[field] : (arc?.value ?? "");
  input.hidden = false;
  store.endGesture();
  input.focus({ preventScroll: true });
  input.select();
}

function close() {
  if (!editing) return;
  editing = null;
  store.endGesture();
  if (document.activeElement === input) stage.focus();
  input.hidden = true;
}

input.addEventListener("input", () => {
  if (!editing) return;
  const [{ id, field }, sheet, text] = [editing, store.sheet(), input.value.trim()];
  const node = nodeOf(sheet, id);
  const fault = node && field === "name" ? nameFault(sheet, node, text) : "";
  input.ariaInvalid = String(fault !== "");
  tools.hint(fault && `${fault} It stays ${nodeOf(editing.before.sheet, id)?.name}.`);
  if (!node) change(withArcFields(sheet, id, { value: text }), "inplace");
  // A name that is refused leaves the old one, and not the part that was typed on the way.
  else change(withNodeFields(sheet, id, { [field]: fault ? nodeOf(editing.before.sheet, id)?.name : text }), "inplace");
});

input.addEventListener("keydown", (event) => {
  if (!editing || event.isComposing || !["Enter", "Tab", "Escape"].includes(event.key)) return;
  event.preventDefault();
  event.stopPropagation();
  const { id, field, before } = editing;
  if (event.key !== "Escape" && input.ariaInvalid === "true") return;
  close();
  if (event.key === "Escape" && store.source() !== before) store.undo();
  if (event.key === "Tab" && field === "name") edit(id, "value");
});

input.addEventListener("blur", close);
viewport.changed.listen(close);
