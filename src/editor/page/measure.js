// The Delay panel: one delay or date, with a deadline. It holds nodes by id, so it follows a renaming.

import { find, options } from "./dom.js";
import { Inquiry } from "./inquiry.js";
import * as panels from "./panels.js";
import { keep } from "./requirements.js";
import * as selection from "./selection.js";
import { nodeOf } from "./sheet.js";
import * as store from "./store.js";

const kind = find("#measure-of", HTMLSelectElement);
const from = find("#measure-from", HTMLSelectElement);
const to = find("#measure-to", HTMLSelectElement);
const ahead = find("#measure-ahead", HTMLInputElement);
const deadline = find("#measure-deadline", HTMLInputElement);
const keeper = find("#measure-keep", HTMLButtonElement);
const verdict = find("#measure-verdict", HTMLElement);

const inquiry = new Inquiry("measure", (answer) => {
  const isJudged = answer !== null && deadline.value.trim() !== "";
  verdict.className = answer?.deadline_met ? "met" : "missed";
  if (!isJudged) verdict.textContent = "";
  else if (answer.deadline_met === null) verdict.textContent = "undecided";
  else verdict.textContent = answer.deadline_met ? "met" : "not guaranteed";
});

/** @type {{from: number | undefined, to: number | undefined}} */
let ends = { from: undefined, to: undefined };

const hasTwoEnds = () => kind.value === "paired" || kind.value === "next";

/** What is asked, if it is whole. @returns {Measure | null} */
export function measure() {
  const [first, second] = [nodeOf(store.sheet(), ends.from), nodeOf(store.sheet(), ends.to)];
  const asking = (/** @type {Subject} */ subject) => ({ subject, deadline: deadline.value });
  if (!first || (first.kind === "place") !== (kind.value === "stay")) return null;
  if (kind.value === "stay") return asking({ of: "stay", place: first.name });
  if (kind.value === "date") return asking({ of: "date", transition: first.name });
  if (second?.kind !== "transition") return null;
  const pair = { from: first.name, to: second.name };
  if (kind.value === "next") return asking({ of: "next", ...pair });
  return ahead.validity.valid ? asking({ of: "paired", ...pair, ahead: Number(ahead.value) }) : null;
}

/** @param {HTMLSelectElement} list @param {Kind} wanted @param {number | undefined} id */
function offer(list, wanted, id) {
  const nodes = store.sheet().nodes.filter((node) => node.kind === wanted);
  list.replaceChildren(
    ...options([["", `a ${wanted}…`]]),
    ...options(nodes.map((node) => [String(node.id), node.name])),
  );
  list.selectedIndex = nodes.findIndex((node) => node.id === id) + 1;
}

function refresh() {
  if (panels.current() !== "measure") return inquiry.clear("");
  offer(from, kind.value === "stay" ? "place" : "transition", ends.from);
  offer(to, "transition", ends.to);
  to.closest("label")?.toggleAttribute("hidden", !hasTwoEnds());
  ahead.closest("label")?.toggleAttribute("hidden", kind.value !== "paired");
  const asked = measure();
  keeper.disabled = !asked || store.source().tables !== null;
  if (asked) sessionStorage.setItem(location.pathname, JSON.stringify(asked));
  if (asked) inquiry.ask({ ask: "measure", ...asked });
  else
    inquiry.clear(
      "Click a transition and Shift-click another for the delay between them, or click a place for the stay of its tokens.",
    );
}

/** Takes up the question that stood here before the page was reloaded, and tells whether there was one. */
export function recall() {
  /** @type {Measure | null} */
  const asked = JSON.parse(sessionStorage.getItem(location.pathname) ?? "null");
  if (!asked) return false;
  const { subject } = asked;
  /** @type {(kind: Kind, name: string) => number | undefined} */
  const id = (kind, name) => store.sheet().nodes.find((node) => node.kind === kind && node.name === name)?.id;
  [kind.value, deadline.value] = [subject.of, asked.deadline];
  if (subject.of === "stay") ends.from = id("place", subject.place);
  else if (subject.of === "date") ends.from = id("transition", subject.transition);
  else ends = { from: id("transition", subject.from), to: id("transition", subject.to) };
  if (subject.of === "paired") ahead.value = String(subject.ahead);
  return true;
}

/** The question with the keys of a file of requirements. @param {Subject} subject @returns {Row} */
function keysOf(subject) {
  if (subject.of === "stay") return { stay: subject.place };
  if (subject.of === "date") return { date: subject.transition };
  const pair = { from: subject.from, to: subject.to };
  return subject.of === "next" ? pair : { ...pair, paired: "true", ahead: subject.ahead ? String(subject.ahead) : "" };
}

keeper.addEventListener("click", () => {
  const asked = measure();
  if (asked) keep(hasTwoEnds() ? "delay" : asked.subject.of, { ...keysOf(asked.subject), deadline: asked.deadline });
});

/** Asks about what is selected. */
export function timeSelection() {
  const [first, second] = selection.nodes();
  if (first) {
    ends = { from: first.id, to: second?.id };
    if (first.kind === "place") kind.value = "stay";
    else if (second?.kind !== "transition") kind.value = "date";
    else if (!hasTwoEnds()) kind.value = "paired";
  }
  if (panels.current() === "measure") refresh();
  else panels.show("measure");
}

for (const control of [kind, from, to, ahead, deadline]) {
  control.addEventListener("input", () => {
    ends = { from: from.value ? Number(from.value) : undefined, to: to.value ? Number(to.value) : undefined };
    refresh();
  });
}

// One node is often picked only to be changed, so it does not replace a question that is there.
selection.changed.listen(() => {
  const nodes = selection.nodes();
  const isPair = nodes.length === 2 && nodes.every((node) => node.kind === "transition");
  if (panels.current() === "measure" && (isPair || (nodes.length === 1 && !measure()))) timeSelection();
});
store.redefined.listen(refresh);
panels.changed.listen(refresh);
