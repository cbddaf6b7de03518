// The discoveries view: audio that repeats on air and is not in the catalog.
import { pathOf, sendJson } from "../api.js";
import { choice, empty, field, fill, h, heading } from "../dom.js";
import { dateTime, duration } from "../formatting.js";
import { form, outcomes, rowButton } from "../forms.js";
import { jobList } from "../jobs.js";
import { hasAudio, stationName } from "../known.js";
import { listing } from "../listing.js";
import { listenButton } from "../player.js";
import { may } from "../session.js";
import { KINDS, dateField, daysAgo, stationField } from "./filters.js";

const itemName = (item) => [
  h("strong", {}, item.hint || item.id),
  item.type !== "repeat" && h("span.kind.jingle", {}, item.type),
];
const isRecorded = (item) =>
  item.stations.some((station) => hasAudio({ station, start: item.first, end: item.last }));

export default function discoveriesView(refresh) {
  const [outcome, naming] = [outcomes(refresh), h("div")];
  const jobs = jobList((job) => job.kind !== "import", refresh);

  function name(item) {
    const title = h("input", { name: "title", value: item.hint, required: true });
    const adopt = (values) =>
      outcome.attempt(async () => {
        await sendJson("POST", pathOf("discoveries", item.id, "/adopt"), { ...values, kind: values.kind || null });
        fill(naming);
        return `Added ${values.title} to the catalog.`;
      });
    fill(
      naming,
      form(
        adopt,
        field(`Title of ${item.id}`, title, "wide"),
        field("Artist or advertiser", h("input", { name: "artist" })),
        field("Kind", choice("kind", [["", "By its length"], ...KINDS])),
        h("button.primary", {}, "Add to the catalog"),
      ),
    );
    title.focus();
  }

  const actions = (item) => [
    isRecorded(item) && listenButton("discoveries", item.id, item.id),
    may("editor") && item.type === "repeat" && rowButton("Name", item.id, item.id, () => name(item)),
  ];
  const list = listing({
    path: "discoveries",
    query: () => ({}),
    columns: [
      ["Item", itemName, "main"],
      ["Length", (item) => duration(item.duration_s), "number"],
      ["Airings", (item) => item.count, "number"],
      ["Stations", (item) => item.stations.map(stationName).join(", ")],
      ["First", (item) => dateTime(item.first), "tight"],
      ["Last", (item) => dateTime(item.last), "tight"],
      ["", actions, "number"],
    ],
    whenEmpty: () => empty("Nothing to name", "A search lists the audio that aired twice and is not in the catalog."),
    refresh,
  });
  const search = form(
    ({ station, from, to }) =>
      outcome.attempt(async () => {
        const body = { station: station ? [station] : [], from: from || null, to: to || null };
        await sendJson("POST", "jobs/discovery", body);
      }),
    stationField(),
    dateField("From", "from", daysAgo(1)),
    dateField("To", "to"),
    h("button.primary", {}, "Search for repeats"),
  );
  return {
    title: "Discoveries",
    nodes: [heading("Discoveries"), may("editor") && search, outcome.node, jobs.node, naming, list.node],
    draw: () => jobs.draw().then(list.draw),
  };
}
