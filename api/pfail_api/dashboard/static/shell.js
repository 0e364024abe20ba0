// What every page does.
import { request, toast } from "./api.js";

document.getElementById("sign-out")?.addEventListener("click", () =>
  request("/session", { method: "DELETE" }).then(
    () => location.assign("/sign-in"),
    (error) => toast(error.message),
  ),
);
