// The new-study page: one study, seen as a form or as YAML, checked as it is typed.

import { api, request, toast } from "../api.js";
import { drawDensities } from "./densities.js";
import { clearFaults, goToFirstFault, showInForm, showInText } from "./faults.js";
import { byId, shown } from "./fields.js";
import { fitsForm, StudyForm } from "./form.js";
import { offerPaste } from "./paste.js";
import { ask, guarded } from "./server.js";

const PAUSE_MS = 250;
const start = JSON.parse(byId("editor").dataset.start);
const form = new StudyForm(start.choices);
const textarea = byId("text");
const inForm = () => !byId("form").hidden;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

let timer;
let latestCheck = 0;
let unsaved = false;
let formIsAhead = false;
let submissionKey;

function setVerdict(tone, verdict, detail = "") {
  Object.assign(byId("verdict"), { className: `badge ${tone}`, textContent: verdict });
  byId("verdict-detail").textContent = detail;
  byId("go-to-fault").hidden = tone !== "danger";
}

function showFaults(faults) {
  if (inForm()) showInForm(faults);
  else showInText(faults, textarea);
  if (faults.length) setVerdict("danger", counted(faults.length, "problem"));
}

const draft = () => (inForm() ? JSON.stringify(form.read()) : textarea.value);

async function check() {
  clearTimeout(timer);
  const mine = ++latestCheck;
  try {
    const [answer] = await Promise.all([
      ask("check", draft()),
      inForm() && drawDensities(form.variables.all, (variables) => ask("densities", { variables })),
    ]);
    if (mine !== latestCheck) return;
    const faults = withNameFaults(answer.errors);
    showFaults(faults);
    if (faults.length) return;
    byId("max_calls").placeholder = shown(answer.max_calls);
    const size = `${counted(answer.variables, "variable")}, at most ${counted(answer.max_calls, "call")}`;
    setVerdict("ok", "Ready", size);
  } catch (error) {
    if (mine === latestCheck) setVerdict("warn", "Not checked", error.message);
  }
}

/** A row without a name of its own comes first: the server's word on that row would only confuse. */
function withNameFaults(errors) {
  const own = inForm() ? form.nameFaults() : [];
  return [...own, ...errors.filter(({ field }) => !own.some(({ holder }) => holder.dataset.field === field))];
}

function changed() {
  unsaved = true;
  formIsAhead = inForm();
  submissionKey = undefined;
  latestCheck++;
  clearTimeout(timer);
  timer = setTimeout(check, PAUSE_MS);
}

function setView(view) {
  for (const each of ["form", "yaml"]) {
    byId(each).hidden = each !== view;
    byId(`show-${each}`).setAttribute("aria-pressed", each === view);
  }
  clearFaults();
  return check();
}

/** Brings the text up to date. It cannot be while a name is missing or repeated: a row would be lost. */
async function syncText() {
  if (!formIsAhead) return true;
  if (form.nameFaults().length) {
    await check();
    goToFirstFault();
    return false;
  }
  const study = draft();
  const { text } = await ask("write", { study: JSON.parse(study), earlier: textarea.value });
  textarea.value = text;
  formIsAhead = study !== draft();
  return syncText();
}

async function showForm() {
  if (inForm()) return;
  const { study } = await ask("read", textarea.value);
  if (study && fitsForm(study)) {
    form.show(study);
    return setView("form");
  }
  toast("The form cannot show this yet. Mend the YAML first.");
  await check();
}

async function upload() {
  const [file] = byId("file").files;
  if (!file) return;
  const { text, errors } = await ask("read", file).finally(() => (byId("file").value = ""));
  if (text === undefined) return toast(errors[0].message);
  const wasInForm = inForm();
  textarea.value = text;
  setView("yaml");
  changed();
  if (wasInForm) await showForm();
}

async function download() {
  if (!(await syncText())) return;
  const name = byId("name").value.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-") ?? "study";
  const href = URL.createObjectURL(new Blob([textarea.value], { type: "application/yaml" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.yaml` }).click();
  URL.revokeObjectURL(href);
  unsaved = false;
}

async function submit() {
  await check();
  if (!byId("go-to-fault").hidden || withNameFaults([]).length) return goToFirstFault();
  const body = draft();
  if (start.example && body.includes(start.example.bundle)) {
    await request(`/studies/new/examples/${start.example.name}/files`, { method: "PUT" });
  }
  // If an answer is lost on the way, a second click finds the same study.
  submissionKey ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
  const { id } = await api("/studies", { body, headers: { "Idempotency-Key": submissionKey } });
  unsaved = false;
  location.assign(`/studies/${id}`);
}

async function run() {
  byId("run").disabled = true;
  try {
    await submit();
  } catch (error) {
    if (!error.errors?.length) return setVerdict("warn", "Not submitted", error.message);
    showFaults(error.errors);
    goToFirstFault();
  } finally {
    byId("run").disabled = false;
  }
}

textarea.value = start.text;
form.show(start.study);
offerPaste(form);
byId("form").oninput = textarea.oninput = changed;
byId("show-form").onclick = guarded(showForm);
byId("show-yaml").onclick = guarded(async () => (await syncText()) && setView("yaml"));
byId("upload").onclick = () => byId("file").click();
byId("file").onchange = guarded(upload);
byId("download").onclick = guarded(download);
byId("go-to-fault").onclick = goToFirstFault;
byId("run").onclick = run;
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
check();
