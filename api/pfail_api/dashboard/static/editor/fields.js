// Inputs that stand for a value in the study.

const NUMBER = /^([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d+))?\s*(%?)$/i;

export const byId = (id) => document.getElementById(id);
export const isMapping = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

/** What is not plainly a number stays text, for the server to refuse in its own words. */
export function toNumber(text, { percent = false } = {}) {
  const trimmed = text.trim().replace("−", "-");
  if (!trimmed) return undefined;
  const found = NUMBER.exec(trimmed);
  if (!found || (found[3] && !percent)) return trimmed;
  const number = Number(`${found[1]}e${Number(found[2] ?? 0) - (found[3] ? 2 : 0)}`);
  const losesDigits = /^\d+$/.test(trimmed) && !Number.isSafeInteger(number);
  return Number.isFinite(number) && !losesDigits ? number : trimmed;
}

export const toText = (text) => text.trim() || undefined;
export const toFormula = (text) => (typeof toNumber(text) === "number" ? toNumber(text) : toText(text));

export function shown(value) {
  if (typeof value === "number" && Math.abs(value) >= 1e7) {
    const short = value.toExponential().replace("e+", "e");
    if (short.length < String(value).length) return short;
  }
  return typeof value === "object" && value !== null ? JSON.stringify(value) : String(value ?? "");
}

export function put(owner, key, value) {
  if (value === undefined) delete owner[key];
  else owner[key] = value;
}

/** The study changes only when the input does, so what the input cannot show exactly stays as it was. */
export function bind(input, owner, key, read = toNumber) {
  input.value = shown(owner[key]);
  input.oninput = () => put(owner, key, read(input.value));
}

/** A value that is not among the choices is added to them. */
export function offer(select, choices, value) {
  const known = choices.some(([each]) => each === value);
  const all = known ? choices : [...choices, [value, value || "Choose…"]];
  select.replaceChildren(...all.map(([each, label]) => new Option(label, each)));
  select.value = value;
}

export const announceChange = (element) => element.dispatchEvent(new Event("input", { bubbles: true }));
