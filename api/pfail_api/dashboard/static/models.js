import { api, request } from "./api.js";
import { onSubmit } from "./dialogs.js";

onSubmit("register", async ({ model, files, ...query }) => {
  if (files) query.bundle = (await api("/bundles", { body: files })).hash;
  return request(`/models?${new URLSearchParams(query)}`, { body: model });
});
