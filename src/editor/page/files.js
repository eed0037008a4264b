// Opening, saving and exporting, and noticing that the file has changed on disk.

import { call, Fault } from "./api.js";
import * as dialog from "./dialog.js";
import { button, find, html } from "./dom.js";
import { measure } from "./measure.js";
import * as store from "./store.js";
import * as tools from "./tools.js";
import * as viewport from "./viewport.js";

const POLL = 1500;

const banner = find("#banner", HTMLElement);
/** The file as it was last read or written here. @type {{name: string | null, revision: string | null}} */
let file = { name: null, revision: null };
/** Losses that were agreed to once are not asked about again. @type {string[]} */
let accepted = [];
/** What the banner says of the disk or the server, which the next look may take back. */
let alarm = "";

export const knownRevision = () => file.revision;

function showName() {
  const name = `${file.name ?? "Untitled"}${store.isUnsaved() ? " •" : ""}`;
  find("#file-name", HTMLElement).textContent = name;
  document.title = `${name} – petrival`;
}

/** @param {string} text @param {HTMLElement[]} actions */
function announce(text, ...actions) {
  banner.hidden = text === "";
  banner.replaceChildren(text, ...actions);
}

/** @param {string} text @param {string} name @param {string} type */
function download(text, name, type) {
  const link = html("a", { href: URL.createObjectURL(new Blob([text], { type })), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @param {(source: Source) => void} adopt */
async function load(adopt) {
  tools.hint("Opening…");
  const opened = await call("open", null);
  tools.choose(tools.current());
  if (opened instanceof Fault) return void dialog.ask("The file cannot be opened", [opened.sentence], []);
  [file, accepted, alarm] = [{ ...file, revision: opened.revision }, [], ""];
  adopt(opened.reading.source);
  store.markSaved(store.stamp());
  announce(
    opened.reading.warnings.map((own) => `${file.name}: ${own.replace(/\.$/, "")}.`).join(" "),
    button("Close", () => announce("")),
  );
  viewport.present();
}

async function look() {
  const before = file;
  const now = await call("file", null);
  if (file !== before) return;
  let news = "";
  if (now instanceof Fault) news = now.sentence;
  else if (now.revision !== file.revision) news = `${now.name} was ${now.revision ? "changed" : "removed"} on disk.`;
  if (news === alarm) return;
  alarm = news;
  if (now instanceof Fault || news === "") return announce(news);
  if (!now.revision) return announce(news, button("Save it again", save));
  announce(
    news,
    button("Load it", () => load(store.commit), { title: "Undo brings your version back" }),
    button("Save mine under another name", saveAs),
  );
}

/** Unsaved work comes before the file. @param {Draft | null} draft */
export async function start(draft) {
  const now = await call("file", null);
  file = { name: now instanceof Fault ? null : now.name, revision: draft?.revision ?? null };
  if (draft?.is_unsaved) {
    store.amend(draft.source);
    store.markSaved(-1);
    viewport.present();
  } else {
    await load(store.amend);
  }
  setInterval(look, POLL);
}

/** @param {string} suggestion @param {string[]} reasons */
async function saveUnder(suggestion, reasons) {
  const about =
    "It goes in the folder of the file that was opened, or where petrival was started. A .toml file holds everything.";
  const { choice, text } = await dialog.prompt("Save as", [...reasons, about], ["Save"], suggestion);
  if (choice) await write(text);
}

/** @param {string | null} name @param {{suggestion: string, losses: string[]}} outcome */
async function weigh(name, { suggestion, losses }) {
  const target = name ?? file.name ?? "";
  const offers = /\.toml$/i.test(target) ? [] : [`Save as ${suggestion}`];
  const advice = offers.map(() => "Our own format holds everything, with the comments at its top.");
  const list = html("ul", {}, ...losses.map((loss) => html("li", {}, loss)));
  const choice = await dialog.ask(
    `${target} would not keep everything`,
    ["If it is saved:", list, ...advice],
    [...offers, `Save ${target} anyway`],
  );
  if (offers.includes(choice)) return write(suggestion);
  if (!choice) return;
  accepted = [...accepted, ...losses];
  return write(name);
}

/** @param {string | null} name That of a new file. @returns {Promise<unknown>} */
async function write(name) {
  const stamp = store.stamp();
  const result = await call("save", { source: store.source(), name, revision: file.revision, accepted });
  if (result instanceof Fault) {
    return name === null ? dialog.ask("Not saved", [result.sentence], []) : saveUnder(name, [result.sentence]);
  }
  switch (result.outcome) {
    case "unnamed":
      return saveUnder(result.suggestion, []);
    case "changed":
      return saveUnder(result.suggestion, [`${file.name} was changed on disk, and is left as it is.`]);
    case "impossible":
      return saveUnder(result.suggestion, [`${result.reason}.`]);
    case "lossy":
      return weigh(name, result);
    case "saved":
      if (result.name !== file.name) accepted = [];
      [file, alarm] = [{ name: result.name, revision: result.revision }, ""];
      announce(
        result.companion ? `Saved. To check the requirements in a terminal: petrival assess ${result.companion}` : "",
        button("Close", () => announce("")),
      );
      store.markSaved(stamp);
      return tools.hint(`Saved ${result.name}.`);
  }
}

export const save = () => write(null);

export async function saveAs() {
  const now = await call("file", null);
  await saveUnder(now instanceof Fault ? "" : now.suggestion, []);
}

export async function exportAs() {
  const about =
    "The picture is an SVG of the net. The report is one HTML page with the answers and checks, the requirements, and what the Delay panel asks.";
  const choice = await dialog.ask("Export", [about], ["Picture", "Report"]);
  if (!choice) return;
  const title = file.name?.replace(/\.[^.]*$/, "") ?? "net";
  tools.hint(`Making the ${choice.toLowerCase()}…`);
  /** @type {Routes["export"][0]["asked"]} */
  const asked = choice === "Picture" ? { make: "picture" } : { make: "report", title, measure: measure() };
  const made = await call("export", { source: store.source(), asked });
  tools.hint(made instanceof Fault ? made.sentence : "The browser has it as a download.");
  if (made instanceof Fault) return;
  if (choice === "Picture") download(made, `${title}.svg`, "image/svg+xml");
  else download(made, `${title}.html`, "text/html");
}

/** @param {Example[]} examples */
export async function chooseExample(examples) {
  const rows = examples.map(({ name, summary }) => {
    const row = button(name, () => dialog.answer(name), { class: "example" });
    row.append(html("span", { class: "note" }, summary));
    return row;
  });
  const choice = await dialog.ask(
    "Examples",
    ["It takes the place of what is on the sheet, which Undo brings back.", ...rows],
    [],
  );
  const example = examples.find((own) => own.name === choice);
  if (example) store.commit({ ...store.BLANK, typed: example.text, is_read: false });
}

store.changed.listen(showName);
