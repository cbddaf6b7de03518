// The stations view: each station's state and current plays, and the latest plays of all.
import { allStations, get } from "../api.js";
import { choice, controls, empty, field, fill, h, heading, meter, moreButton, notice, table, valuesOf } from "../dom.js";
import { PLAY_COLUMNS, byName, counted, dateTime, duration, percent, stateBadge, stationLink, trackName } from "../formatting.js";
import { sentence } from "../forms.js";
import { noteStations } from "../known.js";
import { may } from "../session.js";
import { searchField } from "./filters.js";

const MOST_CARDS = 12;
const PAGE_ROWS = 15;
const COVERAGE_EVERY_MS = 60_000;
const NOTED_LAG_S = 2;
const LATEST_PLAYS = 8;

function playing(play) {
  const progress = meter(play.coverage, play.kind);
  return h(
    "div",
    {},
    trackName(play),
    h("span.soft", {}, ` · ${duration(play.duration_s)}`),
    play.altered && h("span.bad", {}, " · altered"),
    progress,
  );
}

function card(station, heardShare) {
  const since = station.paused ? "" : ` Since ${dateTime(station.since)}.`;
  const idleText = station.cause
    ? sentence(station.cause) + since
    : station.up && "Nothing from the catalog is on air.";
  const facts = [
    station.title && `Stream title: ${station.title}`,
    heardShare && `${heardShare} heard today`,
    station.up && station.codec,
    station.level_dbfs !== null && `${Math.round(station.level_dbfs)} dBFS`,
    station.on_backup && "on a backup URL",
    station.lag_s >= NOTED_LAG_S && `${Math.round(station.lag_s)} s behind`,
    station.node && `on node ${station.node}`,
  ];
  return h(
    "article.card.station",
    {},
    h("header", {}, h("h2", {}, stationLink(station.id)), stateBadge(station.state)),
    h(
      "div.now",
      {},
      station.playing.length ? station.playing.map(playing) : h("div.soft", {}, idleText),
      station.warnings.map((warning) => notice(warning)),
    ),
    h("footer", {}, facts.filter(Boolean).join(" · ") || station.url),
  );
}

const setupLink = (text) => may("editor") && h("a.button", { href: "#/setup" }, text);
const noStations = () =>
  empty(
    "No stations yet",
    may("editor")
      ? [h("a", { href: "#/setup" }, "Add a station"), " by its stream's URL, or find it by name."]
      : "An editor can add them.",
  );

const noPlays = (hasTracks) =>
  hasTracks
    ? empty("No plays yet", "A play shows here a few seconds after a catalog track goes on air.")
    : empty(
        "The catalog is empty",
        h("a", { href: "#/catalog" }, "Add the songs and ads"),
        " that you want to detect.",
      );

const needsAttention = (station) =>
  !station.paused && (station.state !== "listening" || station.warnings.length > 0 || station.on_backup);

function now(station) {
  if (!needsAttention(station)) {
    return station.paused ? h("span.soft", {}, "Paused") : station.playing.map((play) => h("div", {}, trackName(play)));
  }
  const since = station.state !== "listening" && h("span.soft", {}, ` Since ${dateTime(station.since)}.`);
  const causes = [station.cause, ...station.warnings, station.on_backup && "on a backup URL"];
  return [causes.filter(Boolean).map(sentence).join(" "), since];
}

export default function stationsView(refresh) {
  const [summary, cards, latest] = [h("span.soft"), h("div"), h("div")];
  const shown = choice("show", [
    ["", "All"],
    ["attention", "Need attention"],
  ]);
  const filters = Object.assign(controls(refresh, searchField("Name or id"), field("Show", shown)), { hidden: true });
  let [heardShares, coverageMs, rowCount] = [new Map(), -Infinity, PAGE_ROWS];
  const heard = (station) => heardShares.has(station.id) && percent(heardShares.get(station.id));

  /** Reads today's coverage now and then. It is slow for many stations, so nothing waits for it. */
  function updateCoverage() {
    if (performance.now() - coverageMs < COVERAGE_EVERY_MS) return;
    coverageMs = performance.now();
    get("reports/coverage", { from: "today", to: "today" })
      .then(
        ({ items }) => (heardShares = new Map(items.map((row) => [row.station, row.heard_share]))),
        () => heardShares.clear(),
      )
      .then(refresh);
  }

  function rows(stations) {
    const words = valuesOf(filters).search.toLowerCase();
    const matching = stations.filter(
      (it) => `${it.name} ${it.id}`.toLowerCase().includes(words) && (!shown.value || needsAttention(it)),
    );
    if (!matching.length) return empty("No stations match", "Try fewer words, or show all.");
    const columns = [
      ["Station", (station) => h("strong", {}, stationLink(station.id)), "main"],
      ["State", (station) => stateBadge(station.state)],
      ["Now", now],
      ["Heard today", heard, "number"],
    ];
    const onclick = () => {
      rowCount *= 4;
      refresh();
    };
    const more = moreButton(onclick, matching.length);
    return [table(columns, matching.slice(0, rowCount)), matching.length > rowCount && more];
  }

  async function draw() {
    const [stations, plays] = await Promise.all([
      allStations(),
      get("plays", { order: "newest", limit: LATEST_PLAYS }),
    ]);
    noteStations(stations);
    updateCoverage();
    const hasTracks = plays.items.length || (await get("tracks", { limit: 1 })).items.length;
    const heardCount = stations.filter((station) => station.state === "listening").length;
    const attentionCount = stations.filter(needsAttention).length;
    fill(
      summary,
      `${heardCount} of ${counted(stations.length, "station")} heard`,
      attentionCount > 0 && h("strong.bad", {}, ` · ${attentionCount} ${attentionCount > 1 ? "need" : "needs"} attention`),
    );
    stations.sort((one, other) => needsAttention(other) - needsAttention(one) || byName(one, other));
    filters.hidden = stations.length <= MOST_CARDS;
    const asCards = () => h("div.stations", {}, stations.map((it) => card(it, heard(it))));
    fill(cards, !stations.length ? noStations() : filters.hidden ? asCards() : rows(stations));
    fill(latest, plays.items.length ? table(PLAY_COLUMNS, plays.items) : noPlays(hasTracks));
  }

  const nodes = [
    heading("Stations", summary, setupLink("Set up stations")),
    filters,
    cards,
    h("h2.subheading", {}, "Latest plays"),
    latest,
  ];
  return { title: "Stations", nodes, draw, refreshEveryMs: 2000, refreshesOnEvents: true };
}
