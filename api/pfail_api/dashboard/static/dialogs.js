// The forms that parts.html puts in dialogs.

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-closes]")) target.closest("dialog").close();
  const opener = target.closest("[data-opens]");
  if (!opener) return;
  const dialog = document.getElementById(opener.dataset.opens);
  const form = dialog.querySelector("form");
  clearErrors(form);
  for (const [name, value] of Object.entries(JSON.parse(opener.dataset.values ?? "{}"))) form.elements[name].value = value ?? "";
  dialog.showModal();
});

function clearErrors(form) {
  for (const slot of form.querySelectorAll("[data-error]")) slot.replaceChildren();
  for (const control of form.elements) control.removeAttribute("aria-invalid");
}

function showErrors(form, error) {
  const faults = error.errors?.length ? error.errors : [{ field: "", message: error.message }];
  for (const { field, message } of faults) {
    const control = form.elements[field.split(".")[0]];
    const name = control?.name ?? "";
    control?.setAttribute("aria-invalid", "true");
    form.querySelector(`[data-error="${name}"]`).append(field === name ? `${message}\n` : `${field}: ${message}\n`);
  }
  form.querySelector("[aria-invalid]")?.focus();
}

function filledIn(form) {
  const controls = [...form.elements].filter(({ name, value }) => name && value !== "");
  const read = (control) => (control.type === "number" ? control.valueAsNumber : (control.files?.[0] ?? control.value));
  return Object.fromEntries(controls.map((control) => [control.name, read(control)]));
}

/** `send` gets the fields that are filled in, and `then` its answer. A refusal shows beside its field. */
export function onSubmit(dialogId, send, then = () => location.reload()) {
  const form = document.getElementById(dialogId)?.querySelector("form");
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    clearErrors(form);
    try {
      const answer = await send(filledIn(form));
      form.closest("dialog").close();
      then(answer);
    } catch (error) {
      showErrors(form, error);
    } finally {
      form.ariaBusy = null;
    }
  });
}
