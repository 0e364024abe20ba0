// The list: searching as you type, and picking two studies to compare.
import { keepFresh, refresh } from "./live.js";

const filters = document.getElementById("filters");
const compare = document.getElementById("compare");
const unpick = document.getElementById("unpick");
const PROMPTS = ["Tick two finished studies", "Tick one more", "Two are ticked"];
// Kept for the tab, so that the two may be on different pages.
let picked = JSON.parse(sessionStorage.getItem("picked") ?? "[]");

function pick(ids) {
  picked = ids.slice(-2);
  sessionStorage.setItem("picked", JSON.stringify(picked));
  document.getElementById("picked").textContent = PROMPTS[picked.length];
  compare.disabled = picked.length < 2;
  unpick.hidden = !picked.length;
  tickPicked();
}

function tickPicked() {
  for (const box of document.querySelectorAll("#studies [type=checkbox]")) box.checked = picked.includes(box.value);
}

document.addEventListener("change", ({ target }) => {
  if (target.type === "checkbox") pick(target.checked ? [...picked, target.value] : picked.filter((id) => id !== target.value));
});
unpick.addEventListener("click", () => pick([]));
compare.addEventListener("click", () => {
  const [a, b] = picked;
  pick([]);
  location.assign(`/compare?${new URLSearchParams({ a, b })}`);
});

let typing;
filters.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(() => {
    history.replaceState(null, "", `/?${new URLSearchParams(new FormData(filters))}`);
    refresh(tickPicked);
  }, 200);
});

pick(picked);
keepFresh(2, tickPicked);
