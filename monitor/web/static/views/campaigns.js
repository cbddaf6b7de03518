// The campaigns view: lists them, and keeps a media plan once its reading has been checked.
import { addressOf } from "../address.js";
import { LABELS } from "../advice.js";
import { get, upload } from "../api.js";
import { choice, empty, field, fill, h, heading, link, notice, table } from "../dom.js";
import { money } from "../formatting.js";
import { form, outcomes } from "../forms.js";
import { may } from "../session.js";
import { planInput, planOptions, planQuery, textField, unfoldingOnError, whileUnchanged } from "./plan-fields.js";

const COLUMNS = [
  ["Client", (row) => [h("strong", {}, link(addressOf("campaigns", row.id), row.client)), row.title && ` · ${row.title}`], "main"],
  ["From", (row) => row.from, "tight"],
  ["To", (row) => row.to, "tight"],
  ["State", (row) => row.state],
  ["Stations", (row) => row.stations.length, "number"],
  ["Airings", (row) => row.ordered.toLocaleString(), "number"],
  ["Value", (row) => money(row.ordered_value, row.currency), "number"],
];

export default function campaignsView(refresh) {
  const [list, understood, outcome] = [h("div"), h("div"), outcomes(refresh)];
  const sheet = planInput();
  const attempt = (work, whileWaiting) => outcome.attempt(unfoldingOnError(adding, work), whileWaiting);

  const keep = () =>
    attempt(async () => {
      const { items } = await (await upload("campaigns", planQuery(adding), sheet.files[0])).json();
      location.hash = addressOf("campaigns", items[0].id);
    }, "Saving…");
  const read = () =>
    attempt(async () => {
      fill(understood);
      const { notes } = await whileUnchanged(adding, async () => {
        const query = { ...planQuery(adding), id: null, replace: null, by: "station" };
        return (await upload("reports/proof", query, sheet.files[0])).json();
      });
      const button = h("button.primary", { onclick: keep }, "Keep as a campaign");
      fill(understood, notice(notes.join("\n"), "plain"), h("div.controls", {}, button));
    }, "Reading…");
  const replacing = choice("replace", [
    ["", "No"],
    ["true", "The campaign with this id"],
  ]);
  const adding = form(
    read,
    field("Media plan", sheet, "wide"),
    textField("client"),
    h("button", {}, "Read the plan"),
    planOptions(textField("id", "The client's name"), field(LABELS.replace, replacing)),
  );
  adding.oninput = () => fill(understood); // only what was read may be kept

  async function draw() {
    const { items } = await get("campaigns");
    const advice = may("editor")
      ? ["Add the spots to the ", link("#/catalog", "catalog"), " as ads, then choose their media plan above."]
      : "An editor can add them.";
    fill(list, items.length ? table(COLUMNS, items) : empty("No campaigns yet", advice));
  }

  const nodes = [heading("Campaigns"), may("editor") && adding, outcome.node, understood, list];
  return { title: "Campaigns", nodes, draw };
}
