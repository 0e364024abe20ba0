// A list of rows that can be added and removed: variables, correlations or definitions.

import { announceChange } from "./fields.js";

export class Rows {
  /** `create(value)` makes a row: an `element`, `isBlank()`, and whatever its list needs. */
  constructor(section, create) {
    this.list = section.querySelector("[data-rows]");
    this.adder = section.querySelector("[data-add]");
    this.create = create;
    this.all = [];
    this.adder.onclick = () => {
      const row = this.add();
      this.label();
      row.element.querySelector("input").focus();
    };
  }

  get filled() {
    return this.all.filter((row) => !row.isBlank());
  }

  show(values) {
    this.all = [];
    this.list.replaceChildren();
    values.forEach((value) => this.add(value));
    this.label();
  }

  add(value) {
    const row = this.create(value, this);
    row.element.querySelector("[data-remove]").onclick = () => this.remove(row);
    this.all.push(row);
    this.list.append(row.element);
    return row;
  }

  remove(row) {
    const [following] = this.all.slice(this.all.indexOf(row) + 1);
    this.all = this.all.filter((each) => each !== row);
    row.element.remove();
    this.label();
    (following?.element.querySelector("input") ?? this.adder).focus();
    announceChange(this.list);
  }

  /** "Mean of variable #" becomes "Mean of variable 3". */
  label(rows = this.all) {
    for (const row of rows) {
      const position = this.all.indexOf(row) + 1;
      for (const control of row.element.querySelectorAll("[data-label]")) {
        control.setAttribute("aria-label", control.dataset.label.replace("#", position));
      }
    }
  }

  /** Tells each row its path in the study. */
  place(pathOf) {
    this.all.forEach((row) => delete row.element.dataset.field);
    this.filled.forEach((row, index) => (row.element.dataset.field = pathOf(row, index)));
  }

  /** A study holds each name once, so the server would never see these. */
  nameFaults() {
    const seen = new Set();
    return this.filled.flatMap(({ name, element }) => {
      const repeated = seen.has(name);
      seen.add(name);
      if (name && !repeated) return [];
      const message = name ? `'${name}' is already used above. Rename one.` : "This needs a name.";
      return [{ message, holder: element, control: element.querySelector("input") }];
    });
  }
}
