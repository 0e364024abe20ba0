// A result's plots, its button for the indices, and its what-if sliders.

import { api, request, toast } from "./api.js";
import { drawViews } from "./plots.js";

const studyId = document.getElementById("result")?.dataset.study;

/** Asks a question of the study, and waits for as long as the answer takes. */
async function ask(kind, body, signal) {
  let reply = await api(`/studies/${studyId}/${kind}`, { body, signal });
  while (reply.status === "pending") reply = await (await request(reply.location, { signal })).json();
  return reply;
}

function offerIndices(button) {
  const lacking = button.dataset.lacking.split(" ");
  const offer = button.textContent;
  button.addEventListener("click", async () => {
    Object.assign(button, { disabled: true, textContent: "Computing…" });
    try {
      await ask("sensitivity", { sobol: lacking.includes("sobol"), robustness: lacking.includes("robustness") });
      location.reload();
    } catch (error) {
      toast(error.message);
      Object.assign(button, { disabled: false, textContent: offer });
    }
  });
}

function probability(value) {
  if (value === 0 || value >= 0.01) return String(Number(value.toPrecision(3)));
  const [mantissa, exponent] = value.toExponential(2).split("e-");
  return `${mantissa}\u00a0×\u00a010⁻${[...exponent].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("")}`;
}

const valueOf = ({ dataset, value }) => Number(dataset.stated) + Number(dataset.step) * Number(value);

function showValue(slider) {
  const value = Number(valueOf(slider).toPrecision(5));
  const text = Math.abs(value) >= 1e6 ? value.toExponential() : String(value);
  slider.parentElement.querySelector("output").textContent = text;
  slider.setAttribute("aria-valuetext", text);
}

function changesOf(sliders) {
  const moved = sliders.filter((slider) => slider.value !== "0");
  const byVariable = Map.groupBy(moved, (slider) => slider.dataset.variable);
  const settings = (own) => Object.fromEntries(own.map((slider) => [slider.dataset.parameter, valueOf(slider)]));
  return moved.length ? Object.fromEntries([...byVariable].map(([name, own]) => [name, settings(own)])) : null;
}

function describe(answer, statedPf) {
  const figures = [`95% interval ${answer.ci95.map(probability).join(" to ")}.`];
  if (answer.beta !== null) figures.push(`β ${answer.beta.toFixed(3)}.`);
  const isLowerBound = answer.warnings.some(({ code }) => code === "support_widened");
  if (answer.pf && !isLowerBound) figures.push(`${Number((answer.pf / statedPf).toPrecision(3))} times the study's pf.`);
  const warnings = answer.warnings.map((warning) => warning.message);
  const pf = answer.pf === null ? "No estimate" : `${isLowerBound ? "At least " : ""}${probability(answer.pf)}`;
  return [pf, figures.join(" "), warnings, answer.study];
}

function offerWhatIf(section) {
  const form = section.querySelector("form");
  const sliders = [...form.querySelectorAll("input")];
  const panel = section.querySelector(".what-if-answer");
  const [, value, hint, notes, offer] = panel.children;
  const stated = [value.textContent, hint.textContent, []];
  let asking;

  function show(pf, figures, warnings, study) {
    value.textContent = pf;
    hint.textContent = figures;
    notes.replaceChildren(
      ...warnings.map((textContent) => Object.assign(document.createElement("p"), { className: "finding-note", textContent })),
    );
    // A registered model goes by its name, since a member may submit no other.
    const named = section.dataset.model ? { model: { use: section.dataset.model } } : {};
    offer.href = `data:application/json,${encodeURIComponent(JSON.stringify({ ...study, ...named }, null, 2))}`;
    offer.hidden = !study;
    panel.classList.toggle("doubtful", warnings.length > 0);
    panel.setAttribute("aria-busy", false);
  }

  async function update() {
    asking?.abort();
    const { signal } = (asking = new AbortController());
    sliders.forEach(showValue);
    const set = changesOf(sliders);
    if (!set) return show(...stated);
    panel.setAttribute("aria-busy", true);
    // A slider on the move asks once, when it rests.
    await new Promise((resolve) => setTimeout(resolve, 250));
    try {
      show(...describe(await ask("what-if", { set }, signal), Number(section.dataset.pf)));
    } catch (error) {
      if (!signal.aborted) show("No estimate", "", [error.message]);
    }
  }

  form.addEventListener("input", update);
  form.addEventListener("reset", () => setTimeout(update));
  update();
}

document.querySelectorAll("#compute-indices").forEach(offerIndices);
document.querySelectorAll("#what-if").forEach(offerWhatIf);
drawViews(document);
