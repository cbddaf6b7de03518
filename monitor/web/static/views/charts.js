// The charts view: ranks tracks, artists, labels or stations by plays.
import { get } from "../api.js";
import {
  choice,
  controls,
  empty,
  field,
  fill,
  h,
  heading,
  meter,
  notice,
  table,
  valuesOf,
} from "../dom.js";
import { duration, labelled, stationLink, trackName } from "../formatting.js";
import { sentence } from "../forms.js";
import { exportLinks, kindField, stationField } from "./filters.js";

const PERIODS = ["today", "yesterday", "this week", "last week", "this month", "last month"];
const RANK_BY = ["track", "artist", "label", "station"];

const plays = (row) =>
  row.plays.toLocaleString() + (row.manual_plays ? ` (${row.manual_plays} manual)` : "");

function change(row) {
  if (!row.previous_plays) return h("span.soft", {}, "new");
  const tone = row.change > 0 ? "good" : row.change < 0 ? "bad" : "soft";
  return h(`span.${tone}`, {}, `${row.change > 0 ? "+" : ""}${row.change}`);
}

export default function chartsView(refresh) {
  const [body, exports] = [h("div"), exportLinks("top")];
  const form = controls(
    refresh,
    field("Rank by", choice("by", labelled(RANK_BY))),
    field("Period", choice("period", labelled(PERIODS))),
    stationField(),
    kindField(),
    field("Label", h("input", { name: "label", size: 14 })),
    exports.node,
  );

  async function draw() {
    const { period, ...chosen } = valuesOf(form);
    const query = { ...chosen, from: period, to: period };
    exports.setQuery(query);
    // An unknown label is refused, and the last ranking must not stay on show under it.
    const { items, notes } = await get("reports/top", { ...query, limit: 100 }).catch((error) => ({
      items: null,
      notes: [sentence(error.message)],
    }));
    const name = (row) => {
      if (query.by === "track") return trackName(row);
      return h("strong", {}, query.by === "station" ? stationLink(row.station) : row[query.by] || "(not given)");
    };
    const columns = [
      ["Rank", (row) => row.rank, "number"],
      ["Name", (row) => [name(row), meter(row.plays / items[0].plays, row.kind)], "main"],
      ["Plays", plays, "number"],
      ["Change", change, "number"],
      ["Airtime", (row) => duration(row.airtime_s), "number"],
    ];
    fill(
      body,
      notes.length > 0 && notice(notes.join("\n")),
      items?.length > 0 && table(columns, items),
      items?.length === 0 && empty("No plays in this period", "Choose another period above."),
    );
  }

  return { title: "Charts", nodes: [heading("Charts"), form, body], draw, refreshEveryMs: 30_000 };
}
