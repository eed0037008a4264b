// The net that is being edited, and its history.

import { Signal } from "./dom.js";
import { EMPTY } from "./sheet.js";

const MAX_UNDO = 500;
/** The keys of a sheet that only say how it is drawn. */
const LOOKS = new Set(["at", "course", "copy", "copies"]);

/** @type {Source} */
export const BLANK = {
  sheet: EMPTY,
  typed: null,
  syntax: "net",
  is_read: true,
  is_coloured: false,
  is_arranged: false,
  original: null,
  tables: null,
  requirements: [],
  comments: { lines: [], are_scattered: false },
};

/** @typedef {{source: Source, stamp: number}} Version */

/** @type {Version} */
let present = { source: BLANK, stamp: 0 };
/** @type {Version[]} */
let past = [];
/** @type {Version[]} */
let future = [];
let [lastStamp, savedStamp, lastGesture, meaning] = [0, 0, "", ""];

/** Anything changed, even in the middle of a drag. */
export const moving = new Signal();
/** Anything changed, and has come to rest. */
export const changed = new Signal();
/** More than positions changed, so every answer is void. */
export const redefined = new Signal();

export const source = () => present.source;
export const sheet = () => present.source.sheet;
export const stamp = () => present.stamp;
export const isUnsaved = () => present.stamp !== savedStamp;
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;

/** Tells of the latest change. Only a drag needs to call it, at its end. */
export function settle() {
  const { sheet, tables, typed, is_read, is_coloured } = present.source;
  const drawn = () => JSON.stringify([sheet, tables], (key, value) => (LOOKS.has(key) ? undefined : value));
  const now = is_read && !is_coloured ? drawn() : `${is_read} ${typed}`;
  if (now !== meaning) {
    meaning = now;
    redefined.emit();
  }
  moving.emit();
  changed.emit();
}

/** @param {Source} next @param {string} gesture */
function record(next, gesture) {
  if (gesture === "" || gesture !== lastGesture) past = [...past.slice(1 - MAX_UNDO), present];
  [present, future, lastGesture] = [{ source: next, stamp: ++lastStamp }, [], gesture];
}

/** Changes in a row with the same `gesture` are undone as one. @param {Source} next */
export function commit(next, gesture = "") {
  record(next, gesture);
  settle();
}

/** One frame of a drag. @param {Source} next */
export function glide(next) {
  record(next, "drag");
  moving.emit();
}

export function endGesture() {
  lastGesture = "";
}

/** Another view of the same work, which is nothing to undo or to save. @param {Source} next */
export function amend(next) {
  present = { ...present, source: next };
  settle();
}

/** @param {number} saved The stamp of what the file holds, or -1. */
export function markSaved(saved) {
  savedStamp = saved;
  endGesture();
  changed.emit();
}

/** @param {Version[]} from @param {Version[]} to */
function travel(from, to) {
  const version = from.pop();
  if (!version) return;
  to.push(present);
  present = version;
  endGesture();
  settle();
}

export const undo = () => travel(past, future);
export const redo = () => travel(future, past);
