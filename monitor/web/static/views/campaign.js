// The view of one campaign: what was delivered and is owed, by station and by airing.
import { get, pathOf, save, send } from "../api.js";
import { choice, controls, empty, facts, field, fill, h, heading, moreButton, notice, subheading, table } from "../dom.js";
import { money } from "../formatting.js";
import { outcomes } from "../forms.js";
import { stationName } from "../known.js";
import { may } from "../session.js";
import { PAGE_AIRINGS, airingsTable } from "./airings.js";

const SHOWN_STATIONS = 10;
// Each is a label, with the report's fields for its number of airings and for their worth.
const TOTALS = [
  ["Ordered", "ordered", "ordered_value"],
  ["Delivered", "delivered", "delivered_value"],
  ["Not delivered", "not_delivered", "credit_due"],
  ["Not verifiable", "not_verifiable", "not_verifiable_value"],
  ["Still to air", "pending", "pending_value"],
];
const STATION_COLUMNS = [
  ["Station", (row) => h("strong", {}, stationName(row.station)), "main"],
  ...TOTALS.map(([label, count]) => [label, (row) => row[count], "number"]),
];

export default function campaignView(refresh, id) {
  const [totals, airings, outcome] = [h("div"), h("div"), outcomes()];
  const [path, top] = [pathOf("campaigns", id, "/report"), heading(id)];
  let [stationCount, airingCount] = [SHOWN_STATIONS, PAGE_AIRINGS];
  const shown = choice("outcome", [
    ["", "All"],
    ["credit", "Not delivered"],
    ["not verifiable", "Not verifiable"],
    ["pending", "Still to air"],
    ["delivered", "Delivered"],
  ]);
  const button = (text, work) => h("button", { type: "button", onclick: () => outcome.attempt(work, "One moment…") }, text);
  const download = (format) =>
    button(`Download ${format.toUpperCase()}`, async () => save(await send(path, { format, by: "airing" })));
  const remove = button("Remove", async () => {
    if (!confirm(`Stop keeping the campaign ${id}? Its plays stay in the log.`)) return;
    await send(pathOf("campaigns", id), {}, { method: "DELETE" });
    location.hash = "#/campaigns";
  });
  top.append(h("div.end", {}, download("pdf"), download("xlsx"), may("editor") ? remove : ""));

  async function draw() {
    const campaign = await get(pathOf("campaigns", id), { outcome: shown.value, limit: airingCount });
    top.firstChild.textContent = campaign.client;
    const [all, stations] = [campaign.totals.at(-1), campaign.totals.slice(0, -1)];
    // Those that owe the most come first, since the list may be cut.
    stations.sort((one, other) => other.not_delivered - one.not_delivered);
    const figure = ([label, count, worth]) => [
      label,
      [all[count].toLocaleString(), all[worth] !== null && h("div.soft", {}, money(all[worth], all.currency))],
    ];
    const showMore = (change) => () => {
      change();
      refresh({ isAwaited: true });
    };
    fill(
      totals,
      all && facts(...TOTALS.map(figure)),
      notice(campaign.notes.join("\n"), "plain"),
      all && table(STATION_COLUMNS, stations.slice(0, stationCount)),
      stations.length > stationCount && moreButton(showMore(() => (stationCount = Infinity)), stations.length),
    );
    fill(
      airings,
      campaign.airings.length
        ? airingsTable(campaign.airings, campaign.titles)
        : empty("No such airings", "Choose others above."),
      campaign.airing_count > airingCount && moreButton(showMore(() => (airingCount *= 4)), campaign.airing_count),
    );
  }

  const nodes = [top, outcome.node, totals, subheading("Airings"), controls(refresh, field("Show", shown)), airings];
  return { title: id, nodes, draw, refreshEveryMs: 60_000 };
}
