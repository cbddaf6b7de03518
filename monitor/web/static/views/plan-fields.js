// The inputs for a media plan, and for what it may leave unsaid. Proofs and campaigns share them.
import { LABELS } from "../advice.js";
import { choice, field, h, valuesOf } from "../dom.js";
import { stationField } from "./filters.js";

const LISTS = ["column", "sheet"];

export const planInput = () =>
  h("input", { type: "file", required: true, accept: ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods" });

export const textField = (name, placeholder = "") => field(LABELS[name], h("input", { name, placeholder, size: 14 }));
const choiceField = (name, ...options) => field(LABELS[name], choice(name, [["", "Detect"], ...options]));
const listField = (name, placeholder) => field(LABELS[name], h("textarea", { name, placeholder, rows: 2 }), "wide");

/** Builds the folded fields that a refusal may ask for, with any `further` ones. */
export const planOptions = (...further) =>
  h(
    "details.options",
    {},
    h("summary", {}, "How to read the plan"),
    h(
      "div.controls",
      {},
      stationField("As the plan says"),
      textField("spot", "As the plan says"),
      textField("year", "As the plan says"),
      choiceField("date_order", ["dmy", "Day first (dmy)"], ["mdy", "Month first (mdy)"]),
      choiceField("grid_unit", ["day", "Day"], ["week", "Week"]),
      choiceField("decimal_mark", ["point", "Point"], ["comma", "Comma"]),
      listField("column", "One on each line, such as spot=Copy"),
      listField("sheet", "All, or one name on each line"),
      further,
    ),
  );

/** Returns a form's values as a query, with a list for each field that has one value on each line. */
export function planQuery(form) {
  const query = valuesOf(form);
  const unquoted = (line) => line.trim().replace(/^"(.*)"$/, "$1");
  for (const name of LISTS) query[name] = query[name].split("\n").map(unquoted);
  return query;
}

/** Runs `work`, and unfolds the options if it fails, since the cause may name one. */
export const unfoldingOnError = (form, work) => () =>
  work().catch((error) => {
    form.querySelector("details").open = true;
    throw error;
  });

/** Returns the result of `read` for the form as it stands, by reading again if that changed meanwhile. */
export async function whileUnchanged(form, read) {
  let hasChanged = false;
  form.addEventListener("input", () => (hasChanged = true), { once: true });
  const result = await read();
  return hasChanged ? whileUnchanged(form, read) : result;
}
