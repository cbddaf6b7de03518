// Helpers that build DOM nodes. None parses markup, so data can never inject HTML.
import { readFilters, writeFilters } from "./address.js";
import { forBrowser } from "./advice.js";

/** Creates an element from "tag.class.class". Falsy children, other than 0, are left out. */
export function h(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (name === "style") Object.assign(node.style, value);
    else if (name.includes("-") || name === "role") node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...nonEmpty(children));
  return node;
}

const nonEmpty = (children) => children.flat(2).filter((child) => child || child === 0);

/** Replaces a node's children, and restores focus to the control with the same data-key. */
export function fill(node, ...children) {
  const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
  node.replaceChildren(...nonEmpty(children));
  if (key) node.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export const heading = (title, ...rest) => h("div.heading", {}, h("h1", {}, title), rest);
export const subheading = (text) => h("h2.subheading", {}, text);
export const link = (href, ...text) => h("a", { href, "data-key": href }, text);
export const notice = (content, tone = "warn") =>
  h(`p.notice.${tone}`, {}, [content].flat().map((part) => (typeof part === "string" ? forBrowser(part) : part)));
export const empty = (title, ...advice) =>
  h("div.card.empty", {}, h("h2", {}, title), h("p", {}, advice));
export const field = (label, control, width = "") => h(`label.${width}`, {}, label, control);
export const choice = (name, options) =>
  h(
    "select",
    { name },
    options.map(([value, label]) => h("option", { value }, label)),
  );

export function meter(share, kind = "song") {
  return h(`div.meter.${kind}`, {}, h("span", { style: { width: `${100 * share}%` } }));
}

/** Builds a row of labelled figures. Each is [label, value], and empty ones are left out. */
export function facts(...pairs) {
  const shown = pairs.filter((pair) => pair && (pair[1] || pair[1] === 0));
  return h(
    "dl.card.facts",
    {},
    shown.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))),
  );
}

/** Builds a table. Each column is [label, function from a row to its cell, CSS class]. */
export function table(columns, rows) {
  const head = columns.map(([label, , kind = ""]) =>
    h(`th.${kind}`, { scope: "col" }, label || h("span.unseen", {}, "Actions")),
  );
  const cells = (row) =>
    columns.map(([label, cell, kind = ""]) => h(`td.${kind}`, { "data-label": label }, cell(row)));
  const body = h(
    "tbody",
    {},
    rows.map((row) => h("tr", {}, cells(row))),
  );
  return h("div.card.rows", {}, h("table", {}, h("thead", {}, h("tr", {}, head)), body));
}

/** Builds the button below a list that has further rows. */
export const moreButton = (onclick, total) =>
  h("button.more", { onclick, "data-key": "more" }, total ? `Show more of ${total.toLocaleString()}` : "Show more");

/** Builds a form of filters, whose named inputs are kept in the address. */
export function controls(onChange, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    onChange();
  };
  const oninput = () => {
    writeFilters(form);
    onChange({ isAwaited: true });
  };
  const form = h("form.controls", { oninput, onsubmit }, children);
  readFilters(form);
  return form;
}

export const valuesOf = (form) => Object.fromEntries(new FormData(form));
