// What follows every edit: the faults of the net, the bounds on it, and the panel that is open.

import { Fault, Latest } from "./api.js";
import * as canvas from "./canvas.js";
import { find, html } from "./dom.js";
import { Inquiry, obstacle } from "./inquiry.js";
import * as panels from "./panels.js";
import * as store from "./store.js";

const MAX_WARNINGS = 3;
const ANY_TIME = "[0,w[";

const [problems, checks] = [find("#problems", HTMLElement), new Latest()];
const dates = new Inquiry("dates", (answer) => canvas.overlay("answers", answer && marksOf(answer)));
const others = /** @type {const} */ (["verdicts", "closed_form", "classes", "steady"]).map((ask) => ({
  ask,
  inquiry: new Inquiry(ask),
}));

/** A bracket that only encloses the truth says "in". @param {string} what @param {Figure} figure */
function line(what, { text, is_exact, detail }) {
  // A fraction is cut to its decimal, and is whole in the detail.
  const short = text.replace(/\d+\/\d+≈/g, "≈");
  return { text: `${what} ${is_exact ? "" : "in "}${short}`, style: is_exact ? "figure" : "enclosure", detail };
}

/** @param {Answer} answer @returns {import("./canvas.js").Overlay} */
function marksOf(answer) {
  const annotations = new Map(answer.annotations.map((own) => [own.transition, own]));
  const critical = { place: new Set(answer.critical_places), transition: new Set(answer.critical_transitions) };
  // In a net without intervals everything can come at any time, which is not worth saying of each.
  const isTimed = store
    .sheet()
    .nodes.some((node) => node.kind === "transition" && node.timing === "interval" && node.value !== "");
  const tells = (/** @type {Figure} */ figure) => isTimed || figure.text !== ANY_TIME;
  return ({ kind, name }) => {
    const own = kind === "transition" ? annotations.get(name) : undefined;
    const lines = [];
    if (own && tells(own.date)) lines.push(line("date", own.date));
    if (own?.cycle && tells(own.cycle)) lines.push(line("cycle", own.cycle));
    return { lines, styles: isTimed && critical[kind].has(name) ? ["critical"] : [] };
  };
}

async function check() {
  checks.cancel();
  problems.replaceChildren();
  canvas.blame(null);
  canvas.warn([]);
  const warnings = obstacle() ? null : await checks.call("check", store.source());
  if (warnings instanceof Fault) {
    problems.append(html("p", { class: "fault" }, warnings.sentence));
    canvas.blame(warnings.culprit);
  } else if (warnings) {
    canvas.warn(warnings);
    const more = warnings.length > MAX_WARNINGS ? [`there are ${warnings.length - MAX_WARNINGS} more`] : [];
    problems.append(
      ...[...warnings.slice(0, MAX_WARNINGS).map((own) => own.message), ...more].map((own) =>
        html("p", { class: "note" }, `Warning: ${own}${own.endsWith("?") ? "" : "."}`),
      ),
    );
  }
}

function askOpenPanel() {
  for (const { ask, inquiry } of others) {
    if (ask === panels.current()) inquiry.ask({ ask });
    else inquiry.clear("");
  }
}

store.redefined.listen(() => {
  dates.ask({ ask: "dates" });
  askOpenPanel();
  check();
});
panels.changed.listen(askOpenPanel);
