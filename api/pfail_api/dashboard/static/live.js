// Keeps a page current: fetches it again, and swaps those of its [data-live] parts that have changed.
import { request, toast } from "./api.js";

const parts = (page) => [...page.querySelectorAll("[data-live]")];
const served = new Map(parts(document).map((part) => [part.id, part.outerHTML]));
let latest = 0;

/** What the user has opened or focused stays so, if it has an id. */
function swap(fresh) {
  const stale = document.getElementById(fresh.id);
  if (!stale || served.get(fresh.id) === fresh.outerHTML) return;
  served.set(fresh.id, fresh.outerHTML);
  const focused = stale.contains(document.activeElement) && document.activeElement.id;
  stale.replaceWith(fresh);
  for (const { id, open } of stale.querySelectorAll("details[id]")) document.getElementById(id)?.toggleAttribute("open", open);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** `after` gets the fetched page. */
export async function refresh(after) {
  const turn = ++latest;
  try {
    const response = await request(location.href);
    if (response.redirected) return location.reload(); // The session has ended.
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (turn !== latest) return;
    parts(page).forEach(swap);
    after?.(page);
  } catch (error) {
    if (!leaving) toast(`This page may be out of date. ${error.message}`);
  }
}

let leaving = false;
addEventListener("pagehide", () => (leaving = true));
addEventListener("pageshow", () => (leaving = false));

export async function keepFresh(seconds, after) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    if (!document.hidden) await refresh(after);
  }
}
