// The Text panel. Typed text is kept as it is, and a change of the drawing changes only its own lines.

import { Fault, Latest } from "./api.js";
import { find, html } from "./dom.js";
import * as panels from "./panels.js";
import * as store from "./store.js";
import * as viewport from "./viewport.js";

const area = find("#typed", HTMLTextAreaElement);
const gutter = find("#gutter", HTMLElement);
const syntax = find("#syntax", HTMLSelectElement);
const faultButton = find("#text-fault", HTMLElement);
const note = find("#text-note", HTMLElement);
const [readings, listings] = [new Latest(), new Latest()];

/** @type {Fault | null} */
let fault = null;
/** The last that was read or listed. @type {Source | null} */
let handled = null;

function number() {
  const lines = area.value.split("\n").map((_, index) => `${index + 1}\n`);
  const at = fault?.line ?? lines.length + 1;
  gutter.replaceChildren(
    lines.slice(0, at - 1).join(""),
    html("mark", {}, lines[at - 1] ?? ""),
    lines.slice(at).join(""),
  );
  gutter.scrollTop = area.scrollTop;
}

/** @param {string} text @param {Syntax} shownAs */
function put(text, shownAs) {
  if (area.value !== text) area.value = text;
  area.disabled = false;
  syntax.value = shownAs;
  number();
}

/** @param {Fault | null} found */
function blame(found) {
  fault = found;
  faultButton.hidden = !found;
  faultButton.textContent = found?.sentence ?? "";
  area.ariaInvalid = String(found !== null);
  find("#canvas", SVGSVGElement).classList.toggle("outdated", found !== null);
  number();
}

/** @param {Source} source */
async function read(source) {
  const reading = await readings.call("read", source);
  if (!reading) return;
  if (reading instanceof Fault) {
    blame(reading);
    return panels.show("text");
  }
  const isLaidOut =
    source.sheet.nodes.length === 0 ||
    (!reading.source.is_arranged && reading.source.sheet.nodes.length !== source.sheet.nodes.length);
  store.amend(reading.source);
  note.textContent = reading.warnings.map((own) => `Warning: ${own}.`).join(" ");
  if (isLaidOut) viewport.present();
}

/** A drawing with a fault has no text, and the old one must not pass for it. @param {Source} source */
async function list(source) {
  if (source.sheet.nodes.length === 0 && !source.tables) return put("", source.syntax);
  const listing = await listings.call("write", source);
  if (!listing) return;
  if (listing instanceof Fault) {
    put("", source.syntax);
    area.disabled = true;
    note.textContent = `There is no text yet: ${listing.message}.`;
    return;
  }
  put(listing.text, listing.syntax);
  if (listing.syntax !== source.syntax)
    note.textContent = `.${source.syntax} cannot hold all of this, so it is shown as TOML.`;
}

function refresh() {
  const source = store.source();
  if (source === handled || (source.is_read && panels.current() !== "text" && !handled)) return;
  readings.cancel();
  listings.cancel();
  if (source.is_read) blame(null);
  note.textContent = "";
  syntax.disabled = source.is_coloured || !source.is_read;
  handled = source.is_read && panels.current() !== "text" ? null : source;
  if (source.typed !== null) put(source.typed, source.syntax);
  if (!source.is_read) read(source);
  else if (source.typed === null && handled) list(source);
}

area.addEventListener("input", () => store.commit({ ...store.source(), typed: area.value, is_read: false }, "typing"));
area.addEventListener("blur", store.endGesture);
area.addEventListener("scroll", () => {
  gutter.scrollTop = area.scrollTop;
});

syntax.addEventListener("change", () => {
  const wanted = /** @type {const} */ (["toml", "json", "csv"]).find((own) => own === syntax.value) ?? "net";
  const source = store.source();
  // Text that someone typed gives way, so that is a step to undo.
  if (source.typed === null) store.amend({ ...source, syntax: wanted });
  else store.commit({ ...source, typed: null, syntax: wanted });
});

faultButton.addEventListener("click", () => {
  const before = area.value.split("\n").slice(0, (fault?.line ?? 1) - 1);
  const offset = before.reduce((sum, line) => sum + line.length + 1, (fault?.column ?? 1) - 1);
  area.setSelectionRange(offset, offset);
  area.focus();
});

store.changed.listen(refresh);
panels.changed.listen(refresh);
