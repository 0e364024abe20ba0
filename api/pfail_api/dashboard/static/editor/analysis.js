// The choices of model, method and indices.

import { bind, byId, fromTemplate, isMapping, offer, put, shown, toNumber, toText } from "./fields.js";

const OWN_MODEL = "(own)";
const nameOf = (entry) => (isMapping(entry) ? entry.name : entry);

export function showModel(study, models) {
  const first = study.model ?? undefined;
  const current = first === undefined ? "" : shown(first.use) || OWN_MODEL;
  const choices = [["", "None: formulas only"], ...models.map(({ name }) => [name, name])];
  if (current === OWN_MODEL) {
    choices.push([OWN_MODEL, `This study's own: ${shown(first.python ?? first.command ?? first.umbridge)}`]);
  }
  const select = byId("model");
  const describe = () => {
    const model = models.find(({ name }) => name === select.value.split("@")[0]);
    const outputs = model?.outputs.length ? `Its outputs: ${model.outputs.join(", ")}.` : "";
    const own = select.value === OWN_MODEL && "Its settings are in the YAML. Submitting it takes a maintainer.";
    byId("model-about").textContent = own || [model?.description, outputs].filter(Boolean).join(" · ");
  };
  offer(select, choices, current);
  describe();
  select.oninput = () => {
    const policy = first?.on_error ? { on_error: first.on_error } : {};
    const chosen = select.value ? { use: select.value, ...policy } : undefined;
    put(study, "model", select.value === current ? first : chosen);
    describe();
  };
}

export function showMethod(study, methods) {
  const select = byId("method");
  const current = shown(nameOf(study.method) ?? "auto");
  const optionsByMethod = new Map([[current, isMapping(study.method) ? { ...study.method } : {}]]);
  const options = () => optionsByMethod.get(select.value);
  const store = () => {
    const method = { name: select.value, ...options() };
    study.method = Object.keys(method).length > 1 ? method : method.name;
  };
  const showOptions = () => {
    const method = methods[select.value];
    byId("method-about").textContent = method?.about ?? "";
    byId("method-options").replaceChildren(...(method?.options ?? []).map((each) => optionField(each, options())));
    byId("method-details").hidden = !method?.options.length;
    byId("method-details").open ||= Object.keys(options()).some((key) => key !== "name");
  };
  offer(select, Object.entries(methods).map(([name, { title }]) => [name, title]), current);
  showOptions();
  byId("method-options").oninput = store;
  select.oninput = () => {
    optionsByMethod.set(select.value, options() ?? {});
    store();
    showOptions();
  };
}

function optionField({ key, title, about, choices, preset }, options) {
  const field = fromTemplate(choices.length ? "choice-option" : "number-option");
  const control = field.querySelector("input, select");
  field.dataset.field = `method.${key}`;
  control.id = `option-${key}`;
  Object.assign(field.querySelector("label"), { textContent: title, htmlFor: control.id });
  field.querySelector("small").textContent = about;
  const fallback = preset === null ? "automatic" : String(preset);
  if (choices.length) {
    offer(control, [["", preset === null ? fallback : `${fallback} (default)`], ...choices.map((each) => [each, each])], shown(options[key]));
  } else {
    control.placeholder = fallback;
  }
  bind(control, options, key, choices.length ? toText : toNumber);
  return field;
}

/** An entry with options, such as a factor for robustness, keeps them. */
export function showIndices(study) {
  const first = [study.sensitivity ?? "gradient"].flat();
  const boxes = [...byId("indices").querySelectorAll("input")];
  for (const box of boxes) {
    box.checked = first.some((entry) => nameOf(entry) === box.value);
    box.oninput = () => {
      const names = boxes.filter((each) => each.checked).map((each) => each.value);
      study.sensitivity = names.map((name) => first.find((entry) => nameOf(entry) === name) ?? name);
    };
  }
}
