// Variables pasted from a spreadsheet.

import { placed } from "./faults.js";
import { announceChange, byId } from "./fields.js";
import { ask } from "./server.js";

export function offerPaste(form) {
  const [dialog, cells, faults] = ["paste", "cells", "paste-faults"].map(byId);
  const open = (text) => {
    cells.value = text;
    faults.textContent = "";
    dialog.showModal();
  };
  const take = async (replace) => {
    const { errors, variables } = await ask("table", cells.value).catch((error) => ({ errors: [error] }));
    faults.textContent = errors.map(placed).join("\n");
    if (errors.length) return;
    form.paste(variables, { replace });
    dialog.close();
    announceChange(byId("variables"));
  };
  byId("open-paste").onclick = () => open("");
  byId("paste-cancel").onclick = () => dialog.close();
  byId("paste-add").onclick = () => take(false);
  byId("paste-replace").onclick = () => take(true);
  // Several cells never belong in one input.
  byId("variables").onpaste = (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\n]/.test(text.trim())) return;
    event.preventDefault();
    open(text);
  };
}
