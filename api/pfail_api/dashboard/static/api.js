// Calls to the server, as the signed-in user.

/** A refusal. `errors` holds {field, line, message} for each invalid field. Status 0 means no answer. */
export class ApiError extends Error {
  constructor({ status, detail, errors = [] }) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

/** Fetches any path of this server, and throws an ApiError unless it succeeds. A string or Blob body goes as it is. */
export async function request(path, { method, body, headers = {}, signal } = {}) {
  headers = { "X-CSRF-Token": document.querySelector("meta[name=csrf-token]").content, ...headers };
  if (body !== undefined && typeof body !== "string" && !(body instanceof Blob)) {
    body = JSON.stringify(body);
    headers["Content-Type"] = "application/json";
  }
  method ??= body === undefined ? "GET" : "POST";
  const response = await fetch(path, { method, body, headers, signal }).catch((error) => {
    if (error.name === "AbortError") throw error;
    throw new ApiError({ status: 0, detail: "The server is not answering. Check that it is running, and try again." });
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new ApiError({ detail: `The server answered with error ${response.status}.`, ...problem, status: response.status });
}

/** The JSON answer of a REST route, as in `api("/studies", {body: study})`. */
export async function api(path, options) {
  const response = await request(`/api/v1${path}`, options);
  return response.status === 204 ? null : response.json();
}

let toastTimer;

/** Shows a message at the foot of the window for a while. */
export function toast(message) {
  const element = document.getElementById("toast");
  element.textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), 8000);
}
