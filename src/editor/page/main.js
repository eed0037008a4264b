// Starts the page. The other modules listen to the store from the moment they are loaded.

import "./answers.js";
import "./text.js";
import { call, Fault } from "./api.js";
import { commands } from "./commands.js";
import * as dialog from "./dialog.js";
import { find } from "./dom.js";
import * as draft from "./draft.js";
import * as files from "./files.js";
import { bind } from "./keys.js";
import { recall } from "./measure.js";
import * as panels from "./panels.js";
import * as store from "./store.js";

panels.show("dates");
const start = await call("start", null);
if (start instanceof Fault) {
  dialog.ask("The editor cannot start", [start.sentence], []);
} else {
  bind(commands(start.examples));
  await files.start(start.draft);
  draft.keep();
  if (recall()) panels.show("measure");
  if (store.source().is_coloured) panels.show("text");
  find("#stage", HTMLElement).focus();
  document.body.dataset.ready = "";
}
