// The form as a view of a study. Keys that it has no field for pass through untouched.

import { showIndices, showMethod, showModel } from "./analysis.js";
import { bind, byId, fromTemplate, isMapping, put, toFormula, toNumber, toText } from "./fields.js";
import { Rows } from "./rows.js";
import { VariableRow } from "./variables.js";

const trimmed = (text) => text.trim();
const SIMPLE_FIELDS = {
  name: toText,
  limit_state: toFormula,
  target_cov: (text) => toNumber(text, { percent: true }),
  max_calls: toNumber,
  seed: toNumber,
};
const SHOWN = [...Object.keys(SIMPLE_FIELDS), "variables", "correlation", "define", "model", "method", "sensitivity"];

function correlationRow(entry = ["", "", ""]) {
  const element = fromTemplate("correlation-row");
  const readers = [trimmed, trimmed, (text) => toNumber(text) ?? ""];
  element.querySelectorAll("input").forEach((input, index) => bind(input, entry, index, readers[index]));
  return { element, entry, isBlank: () => entry.every((each) => each === "") };
}

function definitionRow([name, formula] = [""]) {
  const row = { element: fromTemplate("definition-row"), name, formula };
  const [nameInput, formulaInput] = row.element.querySelectorAll("input");
  bind(nameInput, row, "name", trimmed);
  bind(formulaInput, row, "formula", toFormula);
  return Object.assign(row, { isBlank: () => !row.name && row.formula === undefined });
}

/** Whether its lists have the shapes that the rows need. If not, only the YAML can show it. */
export function fitsForm({ variables, correlation, define }) {
  const isTriple = (entry) => Array.isArray(entry) && entry.length === 3;
  return (
    isMapping(variables ?? {}) &&
    Object.values(variables ?? {}).every(isMapping) &&
    isMapping(define ?? {}) &&
    Array.isArray(correlation ?? []) &&
    (correlation ?? []).every(isTriple)
  );
}

export class StudyForm {
  constructor(choices) {
    this.choices = choices;
    this.variables = new Rows(byId("variables"), (entry, rows) => new VariableRow(entry, rows, choices.dists));
    this.correlations = new Rows(byId("correlation"), correlationRow);
    this.definitions = new Rows(byId("define"), definitionRow);
  }

  show(study) {
    this.study = study;
    for (const [key, read] of Object.entries(SIMPLE_FIELDS)) bind(byId(key), study, key, read);
    this.variables.show(Object.entries(study.variables ?? {}));
    this.correlations.show(study.correlation ?? []);
    this.definitions.show(Object.entries(study.define ?? {}));
    showModel(study, this.choices.models);
    showMethod(study, this.choices.methods);
    showIndices(study);
    const others = Object.keys(study).filter((key) => !SHOWN.includes(key));
    byId("kept").hidden = !others.length;
    byId("kept").querySelector("code").textContent = others.join(", ");
  }

  /** The study as it stands, with its keys in the usual order. */
  read() {
    const { study, variables, correlations, definitions } = this;

    study.variables = Object.fromEntries(variables.filled.map((row) => [row.name, row.stated]));
    put(study, "correlation", correlations.filled.length ? correlations.filled.map((row) => row.entry) : undefined);
    const formulas = definitions.filled.map((row) => [row.name, row.formula ?? ""]);
    put(study, "define", formulas.length ? Object.fromEntries(formulas) : undefined);
    variables.place((row) => `variables.${row.name}`);
    correlations.place((_, index) => `correlation[${index}]`);
    definitions.place((row) => `define.${row.name}`);
    byId("variable-names").replaceChildren(...variables.filled.map((row) => new Option(row.name)));
    const rank = (key) => (this.choices.keys.includes(key) ? this.choices.keys.indexOf(key) : Infinity);
    return Object.fromEntries(Object.entries(study).sort(([a], [b]) => rank(a) - rank(b) || 0));
  }

  nameFaults() {
    return [...this.variables.nameFaults(), ...this.definitions.nameFaults()];
  }

  /** A pasted variable takes the place of one with the same name. */
  paste(pasted, { replace }) {
    const kept = replace ? [] : this.variables.filled.map((row) => [row.name, row.stated]);
    const incoming = new Map(Object.entries(pasted));
    const updated = kept.map(([name, stated]) => [name, incoming.get(name) ?? stated]);
    const added = [...incoming].filter(([name]) => !kept.some(([each]) => each === name));
    this.variables.show([...updated, ...added]);
  }
}
