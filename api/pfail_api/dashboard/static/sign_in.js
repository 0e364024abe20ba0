import { request } from "./api.js";

const input = document.getElementById("token");

function destination() {
  const wanted = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
  return wanted.origin === location.origin ? wanted.href : "/";
}

async function signIn(token) {
  try {
    if (/[^ -~]/.test(token)) throw new Error("This holds a character that no token has. Copy it again.");
    await request("/session", { method: "POST", headers: { Authorization: `Bearer ${token}` } });
    location.replace(destination());
  } catch (error) {
    document.getElementById("token-error").textContent = error.message;
    input.setAttribute("aria-invalid", "true");
    input.select();
  }
}

function signInFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  history.replaceState(null, "", location.pathname + location.search);
  signIn(token);
}

input.form.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(input.value.trim());
});
addEventListener("hashchange", signInFromLink);
signInFromLink();
