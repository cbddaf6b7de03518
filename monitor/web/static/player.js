// One player for the whole page, so that redrawing a list does not stop it.

import { link, send } from "./api.js";
import { fill, h } from "./dom.js";

function listen(path, name) {
  const bar = document.getElementById("player");
  const close = h("button.quiet", { onclick: () => fill(bar) }, "Close");
  // The element tells only that it failed. The API tells why.
  const onerror = async () => {
    const cause = await send(path).then(
      () => "This browser cannot play it.",
      (error) => error.message,
    );
    if (audio.isConnected) fill(bar, h("span.bad", { role: "alert" }, cause), close);
  };
  const audio = h("audio", { src: link(path), controls: true, autoplay: true, onerror });
  const save = h("a", { href: link(path), download: "" }, "Save");
  fill(bar, h("strong", {}, name), audio, save, close);
}

/** `subject` is "plays" or "discoveries". */
export function listenButton(subject, id, name) {
  const onclick = () => listen(`${subject}/${encodeURIComponent(id)}/audio`, name);
  const properties = { onclick, "aria-label": `Listen to ${name}`, "data-key": `listen ${id}` };
  return h("button.quiet", properties, "Listen");
}
