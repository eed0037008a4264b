// The tabs under the sheet, and their height.

import { button, find, html, Signal } from "./dom.js";

export const PANELS = /** @type {const} */ ([
  ["dates", "Dates"],
  ["measure", "Delay"],
  ["verdicts", "Verdicts"],
  ["closed_form", "Closed form"],
  ["classes", "Class graph"],
  ["steady", "Steady state"],
  ["play", "Play"],
  ["text", "Text"],
  ["requirements", "Requirements"],
  ["story", "Worst run"],
]);

/** @typedef {(typeof PANELS)[number][0]} Panel */

const [tabs, splitter] = [find("#tabs", HTMLElement), find("#splitter", HTMLElement)];
/** @type {Panel | null} */
let open = null;

export const changed = new Signal();
export const current = () => open;

/** @param {Panel} panel */
const tabOf = (panel) => find(`#tab-${panel}`, HTMLElement);

/** Folds the panels away, or brings them back. @param {boolean} [isFolded] */
export function fold(isFolded = !find("#panels", HTMLElement).hidden) {
  find("#panels", HTMLElement).hidden = isFolded;
  splitter.hidden = isFolded;
  find("[data-command=foldPanels]", HTMLElement).ariaPressed = String(!isFolded);
}

/** Keeps the tabs that make sense for a drawn net, for the tables of a system, or for its net. @param {"net" | "tables" | "generated"} view */
export function offer(view) {
  const absent = { net: ["story"], generated: ["story", "requirements", "text"] };
  for (const [panel] of PANELS) {
    tabOf(panel).hidden = view === "tables" ? panel !== "story" && panel !== "text" : absent[view].includes(panel);
  }
  if (open && tabOf(open).hidden) show(view === "tables" ? "story" : "dates");
  // The tables have their answers in them, and need the room.
  if (view === "tables" && open === "story") fold(true);
}

/** @param {Panel} panel @param {string} text @param {string} style */
export function badge(panel, text, style) {
  tabOf(panel).querySelector("span")?.remove();
  if (text) tabOf(panel).append(html("span", { class: style }, ` ${text}`));
}

/** @param {Panel} wanted */
export function show(wanted) {
  if (tabOf(wanted).hidden) return;
  fold(false);
  if (wanted === open) return;
  open = wanted;
  for (const [panel] of PANELS) {
    const tab = tabOf(panel);
    tab.ariaSelected = String(panel === open);
    tab.tabIndex = panel === open ? 0 : -1;
    find(`#${panel}`, HTMLElement).hidden = panel !== open;
  }
  changed.emit();
}

/** @param {number} by */
function grow(by) {
  const height = Math.round(Math.max(40, Math.min(innerHeight - 220, find("#panels", HTMLElement).clientHeight + by)));
  document.documentElement.style.setProperty("--panels", `${height}px`);
  splitter.ariaValueNow = String(height);
}

for (const [index, [panel, title]] of PANELS.entries()) {
  const tab = button(title, () => show(panel), {
    id: `tab-${panel}`,
    role: "tab",
    "aria-controls": panel,
    title: index < 9 ? `Key ${index + 1}` : "",
  });
  tab.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const offered = PANELS.map((own) => own[0]).filter((own) => !tabOf(own).hidden);
    const next = step && offered.at((offered.indexOf(panel) + step) % offered.length);
    if (!next) return;
    show(next);
    tabOf(next).focus();
  });
  tabs.append(tab);
  const section = find(`#${panel}`, HTMLElement);
  section.role = "tabpanel";
  section.ariaLabel = title;
}

splitter.addEventListener("pointerdown", (event) => splitter.setPointerCapture(event.pointerId));
splitter.addEventListener("pointermove", (event) => {
  if (splitter.hasPointerCapture(event.pointerId)) grow(splitter.getBoundingClientRect().top + 2 - event.clientY);
});
splitter.addEventListener("keydown", (event) => grow({ ArrowUp: 40, ArrowDown: -40 }[event.key] ?? 0));
