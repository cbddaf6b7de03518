// A station's profile: its tempos, its most played artists, its shared songs and its loud ads.
import { get } from "../api.js";
import { controls, empty, fill, h, heading, notice, subheading, table, valuesOf } from "../dom.js";
import { barChart } from "../figures.js";
import { capitalised, dateTime, lufs, percent, stationLink, trackName } from "../formatting.js";
import { known, stationName } from "../known.js";
import { dateField, daysAgo, exportLinks } from "./filters.js";

const SHOWN_DAYS = 2;
const SHOWN_BARS = 10;
const SHOWN_ADS = 100;
const CHARTS = [
  ["tempo", "Plays by tempo", capitalised],
  ["artist", "Most played artists", String],
  ["shared", "Share of its songs that others play", stationLink],
];
const LOUD_COLUMNS = [
  ["Start", (ad) => dateTime(ad.start), "tight"],
  ["Ad", (ad) => trackName({ ...ad, kind: "ad" }), "main"],
  ["Loudness", (ad) => lufs(ad.loudness_lufs), "number"],
  ["Louder by", (ad) => `${ad.louder_lu.toFixed(1)} LU`, "number"],
];

function chart(items, [aspect, caption, label]) {
  const rows = items.filter((row) => row.aspect === aspect).slice(0, SHOWN_BARS);
  const text = (row) => (aspect === "shared" ? percent(row.share) : undefined);
  const bars = rows.map((row) => ({ label: label(row.name), count: row.count, text: text(row) }));
  return rows.length > 0 && barChart(caption, bars);
}

export default function profileView(refresh, id) {
  const [body, exports] = [h("div"), exportLinks("profile")];
  const period = controls(refresh, dateField("From", "from", daysAgo(SHOWN_DAYS - 1)), dateField("To", "to"), exports.node);

  async function draw() {
    const query = { ...valuesOf(period), station: id };
    exports.setQuery(query);
    const [{ items, notes }, loud] = await Promise.all([
      get("reports/profile", query),
      known.stations.get(id)?.loudness && get("reports/loudness", query),
    ]);
    const allNotes = [...new Set([...notes, ...(loud?.notes ?? [])])];
    const charts = CHARTS.map((it) => chart(items, it));
    fill(
      body,
      allNotes.length > 0 && notice(allNotes.join("\n")),
      items.length ? h("div.stations", {}, charts) : empty("No songs in this period", "Choose another period above."),
      loud && [
        subheading("Ads that were louder than the programme"),
        loud.items.length ? table(LOUD_COLUMNS, loud.items.slice(-SHOWN_ADS).toReversed()) : empty("None"),
      ],
    );
  }

  const title = `Profile of ${stationName(id)}`;
  return { title, nodes: [heading(title), period, body], draw };
}
