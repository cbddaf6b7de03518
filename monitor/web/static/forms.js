// Forms that change something, and show what came of it.
import { fill, h, notice, valuesOf } from "./dom.js";

/** Returns a node for outcomes, and `attempt(work)`, which shows the text or the error of `work`. */
export function outcomes(afterwards = () => {}) {
  const node = h("div", { role: "status" });
  async function attempt(work, whileWaiting) {
    fill(node, whileWaiting && notice(whileWaiting, "soft"));
    try {
      const text = await work();
      fill(node, text && notice(text, "good"));
    } catch (error) {
      fill(node, notice(sentence(error.message), "bad"));
    }
    afterwards();
  }
  return { node, attempt };
}

/** Returns a message as a sentence. A file's name or a key at its start keeps its case. */
export const sentence = (text) =>
  text.replace(/^[a-z](?=[a-z']* )/, (letter) => letter.toUpperCase()) + (/[.?]$/.test(text) ? "" : ".");

/** Builds a form that calls `onSubmit(values, form)`, and cannot be sent again until that ends. */
export function form(onSubmit, ...children) {
  let isBusy = false;
  async function onsubmit(event) {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      await onSubmit(valuesOf(node), node);
    } finally {
      isBusy = false;
    }
  }
  const node = h("form.controls", { onsubmit }, children);
  return node;
}

/** Builds a button in a table's row. Its accessible name says which row that is. */
export function rowButton(text, subject, key, onclick) {
  return h("button.quiet", { onclick, "aria-label": `${text} ${subject}`, "data-key": key }, text);
}
