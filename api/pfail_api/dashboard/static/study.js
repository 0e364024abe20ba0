// A study's page: cancelling, resuming, and following it until it ends.
import { api } from "./api.js";
import { plotConvergence } from "./convergence.js";
import { onSubmit } from "./dialogs.js";
import { keepFresh } from "./live.js";

const { id } = document.getElementById("study").dataset;
const hasEnded = (page) => "ended" in page.getElementById("study").dataset;

onSubmit("cancel", () => api(`/studies/${id}/cancel`, { method: "POST" }));
onSubmit("resume", (body) => api(`/studies/${id}/resume`, { body }));

const card = document.getElementById("convergence");
if (card) plotConvergence(card, id, hasEnded(document));
if (!hasEnded(document)) keepFresh(1, (page) => hasEnded(page) && location.reload());
