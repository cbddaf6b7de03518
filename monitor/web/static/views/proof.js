// The proof view: uploads a media plan and shows whether each spot aired.
import { save, upload } from "../api.js";
import { empty, field, fill, h, heading, moreButton, notice } from "../dom.js";
import { form, outcomes } from "../forms.js";
import { PAGE_AIRINGS, airingsTable } from "./airings.js";
import { planInput, planOptions, planQuery, unfoldingOnError, whileUnchanged } from "./plan-fields.js";

export default function proofView() {
  const [body, sheet, outcome] = [h("div"), planInput(), outcomes()];
  const report = (format) => upload("reports/proof", { ...planQuery(plan), format }, sheet.files[0]);
  const exportButton = (format) =>
    h("button", { onclick: () => outcome.attempt(() => report(format).then(save)) }, `Export ${format.toUpperCase()}`);

  function show(proof, count) {
    const { items, notes } = proof;
    fill(
      body,
      notice(notes.join("\n"), "plain"),
      h("div.controls", {}, ["pdf", "xlsx"].map(exportButton)),
      airingsTable(items.slice(0, count)),
      items.length > count && moreButton(() => show(proof, 4 * count), items.length),
    );
  }

  async function check() {
    fill(body);
    show(await whileUnchanged(plan, async () => (await report("json")).json()), PAGE_AIRINGS);
  }

  const plan = form(
    () => outcome.attempt(unfoldingOnError(plan, check), "Checking…"),
    field("Media plan", sheet, "wide"),
    h("button.primary", {}, "Check"),
    planOptions(),
  );
  plan.onchange = () => (sheet.files.length ? plan.requestSubmit() : fill(body));
  fill(
    body,
    empty(
      "Did the booked spots air?",
      "Choose a media plan, as CSV, XLSX, XLS or ODS. It may be a list of dates, flights or a grid.",
    ),
  );
  return { title: "Proof", nodes: [heading("Proof of performance"), plan, outcome.node, body], draw: async () => {} };
}
