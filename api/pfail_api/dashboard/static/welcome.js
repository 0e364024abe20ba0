import { request, toast } from "./api.js";

for (const button of document.querySelectorAll("[data-example]")) {
  button.addEventListener("click", async () => {
    button.disabled = true;
    try {
      const response = await request(`/examples/${button.dataset.example}/run`, { method: "POST" });
      location.assign(`/studies/${(await response.json()).id}`);
    } catch (error) {
      toast(error.message);
      button.disabled = false;
    }
  });
}
