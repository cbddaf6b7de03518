// Calls the daemon's HTTP API. Paths are relative, so the page also works behind a proxy's prefix.

export function apiUrl(path, query = {}) {
  const given = Object.entries(query)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => value !== "" && value != null);
  // Built without the page's credentials, since fetch rejects a URL that holds a password.
  const base = new URL("api/v1/", location.origin + location.pathname);
  return `${base}${path}${given.length ? "?" : ""}${new URLSearchParams(given)}`;
}

export async function send(path, query, options) {
  const response = await fetch(apiUrl(path, query), options).catch(() => {
    throw new Error("The daemon cannot be reached.");
  });
  if (response.ok) return response;
  // The session has ended, and the page shows the form for signing in once it is loaded again.
  if (response.status === 401 && path !== "session") location.reload();
  const body = await response.json().catch(() => null);
  const message = body?.error?.message ?? `The daemon answered HTTP ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

export const get = async (path, query) => (await send(path, query)).json();

/** Sends a JSON body, and returns the answer's JSON, or null if it has none. */
export async function sendJson(method, path, body) {
  const options = { method, headers: { "Content-Type": "application/json" } };
  const response = await send(path, {}, { ...options, body: JSON.stringify(body) });
  return response.status === 204 ? null : response.json();
}

export async function allStations() {
  const stations = [];
  let cursor = null;
  do {
    const page = await get("stations", { limit: 1000, cursor });
    stations.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return stations;
}

export function upload(path, query, file) {
  const body = new FormData();
  body.append("file", file);
  return send(path, query, { method: "POST", body });
}

export const pathOf = (resource, id, rest = "") => `${resource}/${encodeURIComponent(id)}${rest}`;

/** Saves a response as the file that it names. Unlike a link, this lets the page show a refusal. */
export async function save(response) {
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: decodeURIComponent(name) }).click();
  URL.revokeObjectURL(href);
}
