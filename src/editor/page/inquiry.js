// One question, asked with more and more effort. Its place is emptied before anything is asked, so
// what stands there is always about the net as it is now.

import { Fault, Latest } from "./api.js";
import { button, find, html, rendered } from "./dom.js";
import { replay } from "./game.js";
import * as store from "./store.js";

/** Why the net cannot be asked about, or nothing. */
export function obstacle() {
  if (!store.source().is_read) return "The answers come once the text is read.";
  return store.sheet().nodes.some((node) => node.kind === "transition")
    ? ""
    : "The answers come once the net has a transition.";
}

export class Inquiry {
  #requests = new Latest();
  #place;
  #tell;

  /** @param {string} panel The id of the element that has its place. @param {(answer: Answer | null) => void} tell */
  constructor(panel, tell = () => {}) {
    this.#place = find(`#${panel} .answer`, HTMLElement);
    this.#tell = tell;
  }

  /** Cancels the work, and says something else in its place. @param {string} note */
  clear(note, style = "note") {
    this.#requests.cancel();
    this.#place.replaceChildren(html("p", { class: style }, note));
    this.#tell(null);
  }

  /** @param {Question} question */
  ask(question) {
    const isAboutSystem = ["system", "margins", "story"].includes(question.ask) && store.source().is_read;
    const reason = isAboutSystem ? "" : obstacle();
    this.clear(reason || "Working…");
    if (!reason) this.#pursue(question, 0);
  }

  /** @param {Question} question @param {number} effort */
  async #pursue(question, effort) {
    const answer = await this.#requests.call("answer", { source: store.source(), asked: [question, effort] });
    if (!answer) return;
    if (answer instanceof Fault) return this.clear(`No answer: ${answer.message}.`, "fault");
    const runs = answer.runs.map((run) => button(`▶ Replay: ${run.title}`, () => replay(run)));
    const progress = html("span", { class: "note" });
    const rest = () => {
      this.#requests.cancel();
      progress.replaceChildren(
        "The search is not finished. ",
        button("Search further", goOn, { title: "It may take a minute and much memory" }),
      );
    };
    const goOn = () => {
      progress.replaceChildren("Searching further… ", button("Stop", rest));
      this.#pursue(question, effort + 1);
    };
    this.#place.replaceChildren(html("div", { class: "controls" }, ...runs, progress), ...rendered(answer.html));
    this.#tell(answer);
    if (answer.further === "continue") goOn();
    if (answer.further === "on_request") rest();
  }
}
