// A table whose cells are typed in, pasted into and walked through as in a spreadsheet, with answers beside them.

import { button, html } from "./dom.js";

/**
 * A column with an `answer` shows that. One that `isRare` is left out while it is empty.
 * @typedef {{title: string, key?: string, answer?: string, blank?: string, size?: number, list?: string, isRare?: true}} Column
 * @typedef {{name: string, columns: Column[], rows: () => Row[], change: (rows: Row[], gesture: string) => void,
 *   follow?: (cell: Cell) => void, paste?: (text: string) => Promise<boolean>, grows: boolean}} Setting
 */

const VERDICTS = { met: "met", missed: "MISSED", undecided: "undecided" };

export class Grid {
  #setting;
  #body = html("tbody");
  #head = html("tr");
  /** @type {Column[]} */
  #columns = [];
  showsAll = false;
  element = html("table", { class: "grid" }, html("thead", {}, this.#head), this.#body);

  /** @param {Setting} setting */
  constructor(setting) {
    this.#setting = setting;
    this.element.dataset.table = setting.name;
  }

  /** @param {number} row @param {string} selector */
  #find(row, selector) {
    return this.#body.rows[row]?.querySelector(selector);
  }

  /** Writes a block of cells, to the right of one and below it. @param {number} row @param {string} key @param {string[][]} block */
  #write(row, key, block, gesture = "") {
    const keys = this.#columns.flatMap((column) => column.key ?? []);
    const rows = [...this.#setting.rows()];
    for (const [down, line] of block.entries()) {
      const cells = line.map((text, right) => [keys[keys.indexOf(key) + right], text]);
      rows[row + down] = { ...rows[row + down], ...Object.fromEntries(cells) };
    }
    this.#setting.change(rows, gesture);
  }

  /** @param {ClipboardEvent} event @param {HTMLInputElement} input @param {number} row @param {string} key */
  async #paste(event, input, row, key) {
    const text = event.clipboardData?.getData("text/plain").replace(/[\r\n]+$/, "") ?? "";
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    input.blur();
    if (await this.#setting.paste?.(text)) return;
    const block = text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
    const keys = this.#columns.flatMap((column) => column.key ?? []);
    const fits = block.every((line) => line.length <= keys.length - keys.indexOf(key));
    input.setCustomValidity(fits ? "" : "These rows have more cells than fit here. Copy them with their headings.");
    if (input.reportValidity()) this.#write(row, key, block);
  }

  /** @param {Column} column @param {string} key @param {number} row */
  #input({ title, blank, size, list }, key, row) {
    const input = html("input", {
      name: key,
      size: size ?? 6,
      "aria-label": `${title}, row ${row + 1}`,
      autocomplete: "off",
      spellcheck: "false",
      ...(list ? { list } : {}),
    });
    input.dataset.blank = blank ?? "";
    input.addEventListener("input", () => {
      input.setCustomValidity("");
      this.#write(row, key, [[input.value]], `${this.#setting.name} ${row} ${key}`);
    });
    input.addEventListener("paste", (event) => this.#paste(event, input, row, key));
    input.addEventListener("keydown", (event) => {
      const step = event.key === "Enter" ? 1 : list ? 0 : { ArrowDown: 1, ArrowUp: -1 }[event.key];
      const next = step && this.#find(row + step, `[name=${key}]`);
      if (!(next instanceof HTMLInputElement)) return;
      event.preventDefault();
      next.select();
    });
    return input;
  }

  /** @param {number} row */
  #row(row) {
    const { rows, change, grows } = this.#setting;
    const cells = this.#columns.map((column) =>
      column.key
        ? html("td", {}, this.#input(column, column.key, row))
        : html("td", { "data-answer": column.answer ?? "" }),
    );
    const insert = button("+", () => change(rows().toSpliced(row + 1, 0, {}), ""), {
      "aria-label": `Add a row under row ${row + 1}`,
    });
    const remove = button("×", () => change(rows().toSpliced(row, 1), ""), { "aria-label": `Delete row ${row + 1}` });
    return html("tr", {}, ...cells, html("td", { class: "actions" }, ...(grows ? [insert] : []), remove));
  }

  /** Shows the rows as they are now, and a blank one to add to them. It keeps the controls, and so the focus. */
  refresh() {
    const rows = this.#setting.rows();
    const isUsed = (/** @type {Column} */ { key = "" }) =>
      rows.some((row) => row[key]) || this.#body.querySelector(`[name="${key}"]:focus`);
    const columns = this.#setting.columns.filter((own) => !own.isRare || this.showsAll || isUsed(own));
    if (columns.length !== this.#columns.length || columns.some((own, index) => own !== this.#columns[index])) {
      this.#columns = columns;
      this.#head.replaceChildren(
        ...columns.map((own) => html("th", own.answer ? { class: "found" } : {}, own.title)),
        html("th"),
      );
      this.#body.replaceChildren();
    }
    const count = rows.length + Number(this.#setting.grows);
    while (this.#body.rows.length > count) this.#body.deleteRow(-1);
    while (this.#body.rows.length < count) this.#body.append(this.#row(this.#body.rows.length));
    for (const [index, line] of [...this.#body.rows].entries()) {
      line.classList.toggle("blank", index === rows.length);
      for (const input of line.querySelectorAll("input")) {
        const text = rows[index]?.[input.name] ?? "";
        if (input.value !== text) input.value = text;
        input.placeholder = index === rows.length || !this.#setting.grows ? (input.dataset.blank ?? "") : "";
      }
    }
  }

  /** Puts answers beside the rows, in place of all that these columns showed. @param {Cell[]} cells @param {string[]} columns */
  show(cells, columns) {
    for (const column of columns) {
      for (const place of this.#body.querySelectorAll(`[data-answer=${column}]`)) place.replaceChildren();
    }
    for (const cell of cells.filter((own) => own.table === this.#setting.name)) {
      const text = cell.verdict ? `${cell.text} ${VERDICTS[cell.verdict]}` : cell.text;
      const attributes = { class: cell.verdict ?? "", title: cell.detail };
      const shown =
        cell.subject || cell.run
          ? button(text, () => this.#setting.follow?.(cell), attributes)
          : html("span", attributes, text);
      this.#find(cell.row, `[data-answer=${cell.column}]`)?.replaceChildren(shown);
    }
  }
}
