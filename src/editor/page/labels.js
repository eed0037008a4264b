// Where each text goes. Text never shrinks on the screen, so what finds no free spot is left out until there is room.

/** Left, top, right and bottom, on the sheet. @typedef {[number, number, number, number]} Box */
/**
 * Something with texts around it. The first is its name, and the others stand together, the most important first.
 * @typedef {{at: Point, origin: Point, half: Point, texts: SVGTextElement[], rank: number}} Owner
 */

/** The sizes of text in pixels, as the style sheet has them. */
const LINE = 14;
const PADDING = 2;
const CELL = 48;

/** Directions from an owner, in the order in which a name tries them. @type {Point[]} */
const SIDES = [
  [0, -1],
  [0, 1],
  [1, 0],
  [-1, 0],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];

const ruler = new OffscreenCanvas(1, 1).getContext("2d");
/** @type {Map<string, number>} */
const widths = new Map();

/** Its width in pixels. The first child is the text, and a second is its tooltip. @param {SVGTextElement} element */
export function widthOf(element) {
  const text = element.firstChild?.textContent ?? "";
  let width = widths.get(text);
  if (width === undefined && ruler) {
    ruler.font = `12px ${getComputedStyle(document.documentElement).getPropertyValue("--mono")}`;
    width = ruler.measureText(text).width;
    widths.set(text, width);
  }
  return ((width ?? 0) * (element.classList.contains("name") || element.classList.contains("count") ? 12 : 11)) / 12;
}

/** Boxes that can be looked up by where they are. */
class Field {
  /** @type {Map<number, Set<Box>>} */
  #cells = new Map();
  #size;

  /** @param {number} size */
  constructor(size) {
    this.#size = size;
  }

  /** @param {Box} box */
  *#keys([left, top, right, bottom]) {
    for (let x = Math.floor(left / this.#size); x * this.#size <= right; x++) {
      for (let y = Math.floor(top / this.#size); y * this.#size <= bottom; y++) yield x * 65536 + y;
    }
  }

  /** @param {Box} box */
  add(box) {
    for (const key of this.#keys(box)) this.#cells.set(key, (this.#cells.get(key) ?? new Set()).add(box));
  }

  /** @param {Box} box */
  remove(box) {
    for (const key of this.#keys(box)) this.#cells.get(key)?.delete(box);
  }

  /** About how many meet the box, up to `most`. @param {Box} box @param {number} most */
  count(box, most) {
    let count = 0;
    for (const key of this.#keys(box)) {
      for (const other of this.#cells.get(key) ?? []) {
        if (other[0] < box[2] && box[0] < other[2] && other[1] < box[3] && box[1] < other[3]) count++;
        if (count >= most) return count;
      }
    }
    return count;
  }
}

/** @param {Owner} owner @returns {Box} */
const bodyOf = ({ at, half }) => [at[0] - half[0], at[1] - half[1], at[0] + half[0], at[1] + half[1]];

/** A box of this size on one side of another. @param {Box} box @param {Point} side @param {Point} size @returns {Box} */
function beside([left, top, right, bottom], [dx, dy], [width, height]) {
  const x = [left - width, (left + right - width) / 2, right][dx + 1] ?? 0;
  const y = [top - height, (top + bottom - height) / 2, bottom][dy + 1] ?? 0;
  // At a corner the text comes a little closer, since the shapes are round or thin there.
  const inset = dx !== 0 ? -dy * Math.min(height, bottom - top) * 0.3 : 0;
  return [x, y + inset, x + width, y + height + inset];
}

/** @param {Box} box @param {Box} view */
const isWithin = (box, view) => box[0] >= view[0] && box[1] >= view[1] && box[2] <= view[2] && box[3] <= view[3];

/**
 * Shows as many texts as fit in the view: first every name, then every second line, and so on.
 * @param {Owner[]} owners @param {Point[]} wires Points along the arcs, which text avoids if it can.
 * @param {Box} view @param {number} unit The size of a pixel of text on the sheet.
 */
export function place(owners, wires, view, unit) {
  const [taken, crossed] = [new Field(CELL * unit), new Field(CELL * unit)];
  const isNear = (/** @type {Point} */ [x, y]) => isWithin([x, y, x, y], view);
  const shown = owners.filter((owner) => isNear(owner.at)).sort((a, b) => a.rank - b.rank);
  for (const owner of shown) if (owner.half[0] > 0) taken.add(bodyOf(owner));
  for (const [x, y] of wires.filter(isNear)) crossed.add([x - 1, y - 1, x + 1, y + 1]);

  /** @param {SVGTextElement[]} texts @param {(size: Point) => Box[]} spots */
  const settle = (texts, spots) => {
    const width = Math.max(...texts.map(widthOf)) + 2 * PADDING;
    let [best, least] = [/** @type {Box | null} */ (null), Infinity];
    for (const [index, box] of spots([width * unit, texts.length * LINE * unit]).entries()) {
      if (index / 3 >= least || !isWithin(box, view) || taken.count(box, 1) > 0) continue;
      const cost = index / 3 + crossed.count(box, 12);
      if (cost < least) [best, least] = [box, cost];
    }
    return best;
  };
  /** @param {Owner} owner @returns {Box} */
  const around = (owner) => {
    const [left, top, right, bottom] = bodyOf(owner);
    return [left - unit, top - unit, right + unit, bottom + unit];
  };

  /** @type {Map<Owner, {name: Box, rest: Box | null, count: number}>} */
  const spots = new Map();
  for (const owner of shown) {
    const name = settle(owner.texts.slice(0, 1), (size) => SIDES.map((side) => beside(around(owner), side, size)));
    if (!name || owner.texts.length === 0) continue;
    taken.add(name);
    spots.set(owner, { name, rest: null, count: 1 });
  }
  const most = shown.reduce((most, owner) => Math.max(most, owner.texts.length), 0);
  for (let count = 2; count <= most; count++) {
    for (const [owner, spot] of spots) {
      if (spot.count !== count - 1 || owner.texts.length < count) continue;
      if (spot.rest) taken.remove(spot.rest);
      const [left, top, right, bottom] = spot.name;
      const isNameAbove = bottom <= owner.at[1];
      const rest = settle(owner.texts.slice(1, count), (size) => [
        beside(around(owner), [0, isNameAbove ? 1 : -1], size),
        beside([left, top - 0.1, right, bottom + 0.1], [0, isNameAbove ? -1 : 1], size),
        ...SIDES.slice(2).map((side) => beside(around(owner), [side[0], -side[1]], size)),
      ]);
      if (rest) Object.assign(spot, { rest, count });
      if (spot.rest) taken.add(spot.rest);
    }
  }

  for (const owner of owners) {
    const spot = spots.get(owner);
    for (const [index, text] of owner.texts.entries()) {
      const box = spot && index < spot.count ? (index === 0 ? spot.name : spot.rest) : null;
      text.classList.toggle("spare", !box);
      if (!box) continue;
      text.setAttribute("x", ((box[0] + box[2]) / 2 - owner.origin[0]).toFixed(1));
      text.setAttribute("y", (box[1] + (Math.max(index, 1) * LINE - 3.5) * unit - owner.origin[1]).toFixed(1));
    }
  }
}
