// Each fault beside its field, and those without one in a list.

import { byId } from "./fields.js";

const CONTROLS = "input, select, textarea";

export function clearFaults() {
  document.querySelectorAll(".editor .fault").forEach((note) => note.remove());
  for (const control of document.querySelectorAll(".editor [aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

export function showInForm(faults) {
  clearFaults();
  const holders = new Map([...document.querySelectorAll("[data-field]")].map((each) => [each.dataset.field, each]));
  faults.forEach((fault, index) => {
    const { holder, control } = fault.holder ? fault : locate(fault.field, holders);
    const note = noteOf("p", holder ? fault.message : placed({ ...fault, line: null }));
    note.id = `fault-${index}`;
    (holder ?? byId("form-faults")).append(note);
    holder?.closest("details")?.setAttribute("open", "");
    control?.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-describedby", note.id);
  });
}

/** Each fault is a button that selects its line. */
export function showInText(faults, textarea) {
  clearFaults();
  for (const fault of faults) {
    const note = noteOf("button", placed(fault));
    note.type = "button";
    note.onclick = () => selectLine(textarea, fault.line ?? 1);
    byId("yaml-faults").append(note);
  }
  if (faults.length) textarea.setAttribute("aria-invalid", "true");
}

export function goToFirstFault() {
  const note = document.querySelector(".editor .fault");
  note?.scrollIntoView({ block: "center" });
  (document.querySelector(".editor [aria-invalid]") ?? note)?.focus({ preventScroll: true });
}

export const placed = ({ line, field, message }) => [line && `Line ${line}`, field, message].filter(Boolean).join(": ");

function noteOf(tag, text) {
  return Object.assign(document.createElement(tag), { className: "fault", textContent: text });
}

/** The innermost part of the form that holds the path, and the control there that the rest of it names. */
function locate(field, holders) {
  let path = field;
  while (path && !holders.has(path)) path = path.slice(0, Math.max(path.lastIndexOf("."), path.lastIndexOf("["), 0));
  const holder = holders.get(path);
  if (!holder || holder.querySelector("[data-rows]")) return { holder };
  const [key] = field.slice(path.length + 1).split(/[[\]]/);
  const controls = [...holder.querySelectorAll(CONTROLS)];
  const empty = controls.find((each) => each.closest("[data-part=parameters]") && !each.value);
  const main = holder.querySelector("[data-main]") ?? controls[0];
  return { holder, control: controls.find((each) => each.dataset.key === key) ?? empty ?? main };
}

function selectLine(textarea, line) {
  const lines = textarea.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  textarea.focus();
  textarea.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  textarea.scrollTop = ((line - 4) * textarea.scrollHeight) / lines.length;
}
