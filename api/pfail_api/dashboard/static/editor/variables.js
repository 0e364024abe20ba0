// A row of the table of variables.

import { bind, fromTemplate, offer, put, shown, toNumber, toText } from "./fields.js";

const TITLES = {
  std: "Standard deviation",
  cov: "Coefficient of variation",
  log_mean: "Log mean",
  log_std: "Log standard deviation",
};
const SHARED = ["mean", "std", "cov", "size", "truncate"];
const PROCESS_KEYS = ["spectrum", "harmonics", "frequencies"];
const OWN_COLUMNS = ["dist", "unit"];

const titleOf = (key) => TITLES[key] ?? key[0].toUpperCase() + key.slice(1);
const nameOf = (way) => way.required.filter((key) => !PROCESS_KEYS.includes(key)).join(", ");

export class VariableRow {
  /** `catalogue` has, for each distribution, its title and the ways to state it. */
  constructor([name, stated] = ["", { dist: "normal" }], rows, catalogue) {
    Object.assign(this, { name, stated, rows, catalogue, setAside: new Map() });
    this.element = fromTemplate("variable-row");
    bind(this.part("name"), this, "name", (text) => text.trim());
    bind(this.part("unit"), stated, "unit", toText);
    // A process needs a spectrum, which only the YAML can state.
    const dists = Object.keys(catalogue).filter((dist) => dist !== "process" || dist === stated.dist);
    offer(this.part("dist"), dists.map((dist) => [dist, catalogue[dist].title]), shown(stated.dist));
    this.part("dist").oninput = ({ target }) => this.restate(target.value, nameOf(this.way));
    this.part("way").oninput = ({ target }) => this.restate(stated.dist, target.value);
    this.part("toggle").onclick = () => this.expand(this.part("more").hidden);
    const misfit = (way) => way.required.reduce((sum, key) => sum + (key in stated ? -2 : 1), 0);
    this.way = this.waysOf(stated.dist).toSorted((a, b) => misfit(a) - misfit(b))[0];
    this.showParameters();
  }

  part(name) {
    return this.element.querySelector(`[data-part="${name}"]`);
  }

  isBlank() {
    return !this.name && Object.keys(this.stated).every((key) => key === "dist");
  }

  waysOf(dist) {
    return this.catalogue[dist]?.ways ?? this.catalogue.normal.ways;
  }

  get optionalKeys() {
    return [...this.way.optional, ...(this.stated.dist === "constant" ? [] : ["truncate"]), "size"];
  }

  /** What no longer applies is set aside, so that stepping through the choices loses nothing. */
  restate(dist, wayName) {
    const { stated, setAside } = this;
    const slot = (key) => (SHARED.includes(key) ? key : `${stated.dist}.${key}`);
    const given = Object.keys(stated).filter((key) => !OWN_COLUMNS.includes(key));
    for (const key of new Set([...this.way.required, ...this.optionalKeys, ...given])) {
      setAside.set(slot(key), stated[key]);
      delete stated[key];
    }
    stated.dist = dist;
    this.way = this.waysOf(dist).find((way) => nameOf(way) === wayName) ?? this.waysOf(dist)[0];
    for (const key of [...this.way.required, ...this.optionalKeys]) put(stated, key, setAside.get(slot(key)));
    this.showParameters();
    this.rows.label([this]);
  }

  showParameters() {
    const { stated, way, optionalKeys } = this;
    const names = this.waysOf(stated.dist).map(nameOf);
    offer(this.part("way"), names.map((name) => [name, name]), nameOf(way));
    const elsewhere = [...OWN_COLUMNS, ...PROCESS_KEYS, ...optionalKeys];
    const main = [...new Set([...way.required, ...Object.keys(stated)])].filter((key) => key && !elsewhere.includes(key));
    this.part("parameters").replaceChildren(...main.flatMap((key) => this.inputsFor(key)));
    this.part("more").replaceChildren(...optionalKeys.flatMap((key) => this.inputsFor(key)));
    this.part("process").hidden = !PROCESS_KEYS.some((key) => key in stated);
    this.expand(optionalKeys.some((key) => key in stated));
  }

  expand(open) {
    this.part("more").hidden = !open;
    this.part("toggle").setAttribute("aria-expanded", open);
  }

  inputsFor(key) {
    if (key === "truncate") return this.pair(key, ["cut below", "cut above"]);
    if (key === "shape" && this.stated.dist === "beta") return this.pair(key, ["shape a", "shape b"]);
    const [box, input] = parameterBox(key, key === "size" ? "vector size" : key);
    bind(input, this.stated, key, (text) => toNumber(text, { percent: key === "cov" }));
    return [box];
  }

  pair(key, captions) {
    const boxes = captions.map((caption) => parameterBox(key, caption));
    boxes.forEach(([, input], index) => {
      input.value = shown(this.stated[key]?.[index]);
      input.oninput = () => {
        const values = boxes.map(([, each]) => toNumber(each.value) ?? null);
        put(this.stated, key, values.some((value) => value !== null) ? values : undefined);
      };
    });
    return boxes.map(([box]) => box);
  }
}

function parameterBox(key, caption) {
  const box = fromTemplate("parameter");
  const input = box.querySelector("input");
  box.querySelector("span").textContent = caption;
  Object.assign(input.dataset, { key, label: `${titleOf(caption)} of variable #` });
  return [box, input];
}
