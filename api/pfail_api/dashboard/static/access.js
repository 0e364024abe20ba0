import { api } from "./api.js";
import { onSubmit } from "./dialogs.js";

const NO_LIMITS = { weight: 1, max_slots: null, max_queued: null };

function showOnce({ token }) {
  const dialog = document.getElementById("issued");
  document.getElementById("issued-token").value = token;
  document.getElementById("issued-link").value = `${location.origin}/sign-in#${new URLSearchParams({ token })}`;
  dialog.addEventListener("focusin", ({ target }) => target.select?.());
  dialog.addEventListener("close", () => location.reload());
  dialog.showModal();
}

onSubmit("new-token", (body) => api("/tokens", { body }), showOnce);
onSubmit("revoke", ({ id }) => api(`/tokens/${id}`, { method: "DELETE" }));
onSubmit("new-team", (body) => api("/teams", { body }));
onSubmit("edit-team", ({ name, ...limits }) => api(`/teams/${name}`, { method: "PATCH", body: { ...NO_LIMITS, ...limits } }));
