// The view of one track: its plays by day, station and daypart, its details, and its backfill.
import { addressOf } from "../address.js";
import { get, pathOf, sendJson } from "../api.js";
import { choice, controls, empty, facts, field, fill, h, link, notice, subheading, table, valuesOf } from "../dom.js";
import { barChart, columnChart } from "../figures.js";
import { PLAY_COLUMNS, capitalised, counted, dateTime, duration, lufs, musicalKey, percent, stationLink, tempo } from "../formatting.js";
import { form, outcomes } from "../forms.js";
import { jobList } from "../jobs.js";
import { stationName } from "../known.js";
import { may } from "../session.js";
import { KINDS, dateField, daysAgo, exportLinks } from "./filters.js";

const SHOWN_DAYS = 14;
const SHOWN_PLAYS = 20;
const SHOWN_STATIONS = 10;
const DETAILS = { title: "Title", artist: "Artist", album: "Album", label: "Label", composer: "Composer", isrc: "ISRC" };

const dayColumn = ({ day, plays, heard_share }) => ({
  label: day,
  count: plays,
  text: plays || heard_share ? undefined : "–",
  title: `${day}: ${counted(plays, "play")}, ${percent(heard_share ?? 0)} of the airtime heard`,
});

async function charts(query) {
  const [trend, { stations, dayparts }] = await Promise.all([get("reports/trend", query), get("airplay", query)]);
  const notes = trend.notes.length > 0 && notice(trend.notes.join("\n"));
  if (!trend.items.length) return notes;
  const total = (name) => stations.reduce((sum, row) => sum + row[name], 0);
  const isCut = stations.length > SHOWN_STATIONS;
  return [
    h("p", {}, `${counted(total("plays"), "play")} on ${counted(stations.length, "station")}, ${duration(total("airtime_s"))} on air.`),
    notes,
    h(
      "div.stations",
      {},
      columnChart("Plays by day", trend.items.map(dayColumn)),
      barChart(
        `Plays by station${isCut ? `, the first ${SHOWN_STATIONS}` : ""}`,
        stations.slice(0, SHOWN_STATIONS).map((row) => ({ label: stationLink(row.station), count: row.plays })),
      ),
      barChart(
        "Plays by daypart",
        dayparts.map((row) => ({ label: capitalised(row.daypart), count: row.plays })),
      ),
    ),
  ];
}

function learnedNotice({ id, learned, evidence }) {
  const review = link(addressOf("learned", "", { search: id, state: learned === "confirmed" ? learned : "" }), "Review it");
  const text = `Learned from stations' titles, and ${learned}. ${evidence && `It aired as ${evidence}. `}`;
  return h(`p.notice.${learned === "confirmed" ? "soft" : "warn"}`, {}, text, may("viewer") && review);
}

export default function trackView(refresh, id) {
  const [title, summary, body] = [h("h1", {}, id), h("div"), h("div")];
  const [exports, outcome] = [exportLinks("plays"), outcomes(refresh)];
  const jobs = jobList((job) => job.kind === "backfill" && job.subject === id, refresh);
  const search = () =>
    outcome.attempt(async () => {
      const { from, to } = valuesOf(period);
      await sendJson("POST", "jobs/backfill", { track: [id], from: from || null, to: to || null });
    });
  const searchButton = h("button", { type: "button", hidden: true, onclick: search }, "Search past airtime");
  const period = controls(
    refresh,
    dateField("From", "from", daysAgo(SHOWN_DAYS - 1)),
    dateField("To", "to"),
    searchButton,
    exports.node,
  );
  let saved;
  const editor = form(
    (values) =>
      outcome.attempt(async () => {
        const changed = Object.entries(values).filter(([name, value]) => value !== saved[name]);
        await sendJson("PATCH", pathOf("tracks", id), Object.fromEntries(changed));
        saved = null;
        return "Saved.";
      }),
    Object.entries(DETAILS).map(([name, label]) => field(label, h("input", { name }), "wide")),
    field("Kind", choice("kind", KINDS)),
    h("button.primary", {}, "Save"),
  );
  const editing = h("details", { hidden: true }, h("summary", {}, "Edit details"), editor);

  async function draw() {
    const query = { ...valuesOf(period), track: id };
    query.to ||= "today";
    exports.setQuery(query);
    const plays = async (filters) => (await get("plays", { track: id, ...filters })).items;
    const figures = charts(query);
    figures.catch(() => {}); // it is awaited last, so that the rest shows sooner
    const [inCatalog, [first], [last], latest] = await Promise.all([
      // A removed track keeps its plays, and so its page.
      get(pathOf("tracks", id)).catch((error) => (error.status === 404 ? null : Promise.reject(error))),
      plays({ limit: 1 }),
      plays({ limit: 1, order: "newest" }),
      plays({ ...query, limit: SHOWN_PLAYS, order: "newest" }),
      jobs.draw(),
    ]);
    const track = inCatalog ?? last ?? {};
    title.textContent = track.title || id;
    editing.hidden = searchButton.hidden = !(inCatalog && may("editor"));
    if (inCatalog && !saved) {
      for (const input of editor.elements) if (input.name) input.value = inCatalog[input.name];
      saved = inCatalog;
    }
    const when = (play) => (play ? `${dateTime(play.start)}, ${stationName(play.station)}` : "None");
    fill(
      summary,
      !inCatalog && notice("This track is not in the catalog."),
      inCatalog?.learned && learnedNotice(inCatalog),
      facts(
        ...["artist", "label", "isrc"].map((name) => [DETAILS[name], track[name]]),
        ["Length", inCatalog && duration(track.duration_s)],
        ["Tempo", tempo(track)],
        ["Key", musicalKey(track)],
        ["Loudness", inCatalog && lufs(track.loudness_lufs)],
        ["First play", when(first)],
        ["Last play", when(last)],
      ),
    );
    fill(
      body,
      await figures,
      latest.length
        ? [subheading("Latest plays"), table(PLAY_COLUMNS, latest)]
        : empty("No plays in this period", "Airtime from before a track was added counts once it has been searched."),
    );
  }

  return {
    get title() {
      return title.textContent;
    },
    nodes: [h("div.heading", {}, title), summary, editing, period, outcome.node, jobs.node, body],
    draw,
    refreshEveryMs: 60_000,
  };
}
