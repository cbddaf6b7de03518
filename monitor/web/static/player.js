// The audio player. It is outside the views, so that redrawing a list does not stop it.

import { apiUrl, send } from "./api.js";
import { fill, h } from "./dom.js";

function openPlayer(path, name, query = {}) {
  const bar = document.getElementById("player");
  const close = h("button.quiet", { onclick: () => fill(bar) }, "Close");
  // The audio element gives no cause for a failure, so ask the API for it.
  const onerror = async () => {
    const cause = await send(path, query).then(
      () => "This browser cannot play this audio format.",
      (error) => error.message,
    );
    if (audio.isConnected) fill(bar, h("span.bad", { role: "alert" }, cause), close);
  };
  const audio = h("audio", { src: apiUrl(path, query), controls: true, autoplay: true, onerror });
  const save = h("a", { href: apiUrl(path, query), download: "" }, "Save");
  fill(bar, h("strong", {}, name), audio, save, close);
}

/** Returns a button that plays recorded audio. `resource` is "plays", "discoveries" or "learned". */
export function listenButton(resource, id, name) {
  const onclick = () => openPlayer(`${resource}/${encodeURIComponent(id)}/audio`, name);
  const properties = { onclick, "aria-label": `Listen to ${name}`, "data-key": `listen ${id}` };
  return h("button.quiet", properties, "Listen");
}

/** Returns a button that plays only the part of an altered play that differs from the catalog. */
export function differenceButton(id, name) {
  const label = `What differs in ${name}`;
  const onclick = () => openPlayer(`plays/${encodeURIComponent(id)}/audio`, label, { altered: true });
  const properties = { onclick, "aria-label": label, "data-key": `difference ${id}` };
  return h("button.quiet", properties, "What differs");
}
