// The Play panel: the token game, and the replay of a run beside its schedule. An edit starts it anew.

import { Fault, Latest } from "./api.js";
import * as canvas from "./canvas.js";
import { button, find, html, rendered, svg } from "./dom.js";
import * as panels from "./panels.js";
import * as store from "./store.js";
import * as tools from "./tools.js";

const MAX_INLINE = 8;
const MAX_HISTORY = 200;

const part = (/** @type {string} */ id) => find(`#${id}`, HTMLElement);
const [slider, duration] = [find("#slider", HTMLInputElement), find("#duration", HTMLInputElement)];
const [plays, charts] = [new Latest(), new Latest()];
const cursor = svg("line", { class: "cursor", y1: 40 });

/** Those that led to what is shown. @type {Move[]} */
let moves = [];
/** @type {{run: Run, abscissas: number[]} | null} */
let replaying = null;
/** Each move builds on the one before, so quick clicks take turns. */
let turn = Promise.resolve();

export const isOn = () => panels.current() === "play";

/** @param {Enabled} own */
const prospect = ({ standing, window }) => `${standing === "frozen" ? "frozen, then " : ""}in ${window}`;

/** @param {Situation} situation @returns {import("./canvas.js").Overlay} */
function marksOf(situation) {
  const [tokens, enabled] = [new Map(situation.tokens), new Map(situation.enabled.map((own) => [own.transition, own]))];
  return ({ kind, name }) => {
    if (kind === "place") return { tokens: tokens.get(name) ?? "0" };
    const [own, styles] = [enabled.get(name), name === situation.history.at(-1)?.[0] ? ["fired"] : []];
    return own ? { lines: [{ text: prospect(own), style: "window" }], styles: [...styles, own.standing] } : { styles };
  };
}

/** A few firings in words, and more as a table with the latest first. @param {Situation["history"]} history */
function told(history) {
  if (history.length <= MAX_INLINE) return history.map(([name, date]) => `${name} at ${date}`).join(", ");
  /** @type {(tag: "th" | "td", cells: string[]) => HTMLElement} */
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const rows = history.map((firing, index) => [String(index + 1), ...firing]).slice(-MAX_HISTORY);
  return html("table", {}, row("th", ["step", "firing", "date"]), ...rows.reverse().map((own) => row("td", own)));
}

/** @param {Situation} situation */
function show(situation) {
  const { now, enabled, history } = situation;
  canvas.overlay("game", marksOf(situation));
  part("clock").textContent = now;
  part("take-back").toggleAttribute("disabled", moves.length === 0);
  if (replaying) {
    const last = history.at(-1);
    part("step").textContent =
      `${history.length} of ${slider.max}${last ? `: ${last[0]} fired` : ""}, in ${replaying.run.title}`;
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, String(replaying.abscissas[history.length] ?? 0));
    return;
  }
  const hadFocus = part("offers").contains(document.activeElement);
  const offers = enabled.map((own) =>
    button(`${own.transition} ${prospect(own)}`, () => fire(own.transition), { class: own.standing }),
  );
  part("offers").replaceChildren(
    ...(offers.length > 0 ? offers : [html("span", { class: "note" }, "Nothing is enabled.")]),
  );
  if (hadFocus) (offers[0] ?? part("take-back")).focus();
  part("history").replaceChildren(told(history));
}

/** Moves that the library refuses change nothing. @param {Move[]} wanted */
async function goTo(wanted) {
  const situation = isOn() ? await plays.call("play", { source: store.source(), asked: wanted }) : null;
  if (!situation) return;
  part("refusal").textContent = situation instanceof Fault ? `${situation.message}.` : "";
  if (situation instanceof Fault) return;
  moves = wanted;
  show(situation);
}

/** @param {Run | null} run */
function setUp(run) {
  plays.cancel();
  charts.cancel();
  replaying = run && { run, abscissas: [] };
  for (const id of ["refusal", "offers", "history", "chart", "step"]) part(id).replaceChildren();
  part("playing").hidden = run !== null;
  part("replaying").hidden = run === null;
}

/** @param {(before: Move[]) => Move[]} next */
function play(next) {
  turn = turn.then(() => {
    if (replaying) setUp(null);
    return goTo(next(moves));
  });
}

/** @param {string} transition */
export const fire = (transition) => play((before) => [...before, { move: "fire", transition }]);
export const takeBack = () => play((before) => before.slice(0, -1));

function restart() {
  setUp(null);
  moves = [];
  part("clock").textContent = "";
  canvas.overlay("game", null);
  goTo([]);
}

/** Shows a run at its end. @param {Run} run */
export async function replay(run) {
  panels.show("play");
  setUp(run);
  slider.max = String(run.moves.length);
  slider.value = slider.max;
  slider.focus();
  const chart = await charts.call("chart", { source: store.source(), asked: run });
  if (!chart) return;
  if (chart instanceof Fault) {
    part("chart").append(`No schedule: ${chart.message}.`);
  } else {
    replaying = { run, abscissas: chart.abscissas };
    part("chart").append(...rendered(chart.svg));
    const edge = part("chart").querySelector("line.dotted");
    cursor.setAttribute("y2", edge?.getAttribute("y2") ?? "100%");
    part("chart").firstElementChild?.append(cursor);
  }
  goTo(run.moves.slice(0, slider.valueAsNumber));
}

slider.addEventListener("input", () => goTo(replaying?.run.moves.slice(0, slider.valueAsNumber) ?? moves));
part("take-back").addEventListener("click", takeBack);
part("restart").addEventListener("click", () => play(() => []));
part("take-over").addEventListener("click", () => play((before) => before));
part("random").addEventListener("click", () => play((before) => [...before, { move: "random" }]));
part("wait").addEventListener("click", () => play((before) => [...before, { move: "wait", duration: duration.value }]));
duration.addEventListener("keydown", (event) => event.key === "Enter" && part("wait").click());
store.redefined.listen(restart);
panels.changed.listen(() => {
  restart();
  tools.choose(isOn() ? "select" : tools.current());
  if (isOn()) tools.hint("Click a green transition: the clock goes on until it is ready, and it fires.");
});
