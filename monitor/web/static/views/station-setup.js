// The view that adds, finds, edits, pauses and removes stations.
import { allStations, get, sendJson, upload } from "../api.js";
import { choice, empty, field, fill, h, heading, table } from "../dom.js";
import { counted, stateBadge } from "../formatting.js";
import { form, outcomes, rowButton } from "../forms.js";

const SHOWN_STATIONS = 50;
const input = (name, properties) => h("input", { name, ...properties });
const pathOf = (station) => `stations/${encodeURIComponent(station.id)}`;

function described({ name, probe }) {
  if (!probe) return `Saved ${name}.`;
  const title = probe.title ? `, with the title “${probe.title}”` : "";
  return `Saved ${name}. It sends ${probe.codec}${title}.`;
}

const yesOrNo = (name, station) =>
  Object.assign(choice(name, [["false", "No"], ["true", "Yes"]]), { value: String(station[name]) });

export default function stationSetupView(refresh) {
  const outcome = outcomes(refresh);
  const [found, editor, list] = [h("div"), h("div"), h("div")];
  const filter = input("filter", { type: "search", oninput: refresh });

  const add = ({ url, name }, sent) =>
    outcome.attempt(async () => {
      const text = described(await sendJson("POST", "stations", { url, name }));
      sent?.reset();
      return text;
    }, "Listening to the stream…");

  const addList = ({ file }, sent) =>
    outcome.attempt(async () => {
      const { items, notes } = await (await upload("station-lists", {}, file)).json();
      sent.reset();
      return [`Added ${counted(items.length, "station")}.`, ...notes].join(" ");
    });

  const search = (query) =>
    outcome.attempt(async () => {
      const { items } = await get("directory", query);
      const columns = [
        ["Station", (it) => [h("strong", {}, it.name), h("div.soft", {}, it.tags)], "main"],
        ["Country", (it) => it.country],
        ["Format", (it) => it.codec + (it.bitrate_kbps ? ` ${it.bitrate_kbps}k` : ""), "tight"],
        ["", (it) => rowButton("Add", it.name, it.url, () => add(it)), "number"],
      ];
      fill(found, items.length ? table(columns, items) : empty("No station was found"));
    }, "Searching the directory…");

  function edit(station) {
    const save = ({ url, ...values }) =>
      outcome.attempt(async () => {
        const changes = Object.entries(url ? { ...values, url } : values).filter(
          ([key, value]) => key === "url" || value !== String(station[key]),
        );
        const keys = Object.fromEntries(changes.map(([key, value]) => [key, value || null]));
        const text = described(await sendJson("PATCH", pathOf(station), keys));
        fill(editor);
        return text;
      }, "Saving…");
    const fields = form(
      save,
      field("Station name", input("name", { value: station.name })),
      field("New URL", input("url", { placeholder: "Unchanged" }), "wide"),
      field("Time zone", input("timezone", { value: station.timezone })),
      field("Delay in seconds", input("delay_s", { value: station.delay_s, inputMode: "decimal" })),
      field("Learn from its titles", yesOrNo("trust_titles", station)),
      field("Measure loudness", yesOrNo("loudness", station)),
      h("button.primary", {}, "Save"),
      h("button", { type: "button", onclick: () => fill(editor) }, "Cancel"),
    );
    fill(editor, h("h2.subheading", {}, `Edit ${station.name}`), fields);
    fields.elements.name.focus();
  }

  function buttons(station) {
    if (station.kept_in === "config") return h("span.soft", {}, "From the config file");
    const change = (method, body, done) =>
      outcome.attempt(() => sendJson(method, pathOf(station), body).then(() => done));
    const { name, id, paused } = station;
    const remove = () =>
      confirm(`Remove ${name}? Its plays stay in the log.`) &&
      change("DELETE", undefined, `Removed ${name}.`);
    const pause = () => change("PATCH", { paused: !paused });
    return [
      rowButton("Edit", name, `edit-${id}`, () => edit(station)),
      rowButton(paused ? "Resume" : "Pause", name, `pause-${id}`, pause),
      rowButton("Remove", name, `remove-${id}`, remove),
    ];
  }

  async function draw() {
    const words = filter.value.toLowerCase();
    const all = await allStations();
    const stations = all.filter((it) => `${it.name} ${it.id}`.toLowerCase().includes(words));
    const columns = [
      ["Station", (it) => [h("strong", {}, it.name), h("div.soft", {}, it.url)], "main"],
      ["State", (it) => (it.paused ? h("span.state.soft", {}, "Paused") : stateBadge(it.state)), "tight"],
      ["", buttons, "number"],
    ];
    const more = stations.length - SHOWN_STATIONS;
    fill(
      list,
      stations.length
        ? table(columns, stations.slice(0, SHOWN_STATIONS))
        : empty(all.length ? "No station has that name" : "No stations yet"),
      more > 0 && h("p.soft", {}, `And ${more} more. Type a name to find one.`),
    );
  }

  const nodes = [
    heading("Set up stations"),
    form(
      add,
      field("Stream URL", input("url", { required: true, placeholder: "https://…" }), "wide"),
      field("Name", input("name")),
      h("button.primary", {}, "Add station"),
    ),
    form(
      search,
      field("Or search radio-browser.info", input("name", { type: "search" }), "wide"),
      field("Country", input("country")),
      field("Genre", input("genre")),
      h("button", {}, "Search"),
    ),
    form(
      addList,
      field("Or a list, as a sheet or M3U", input("file", { type: "file", required: true }), "wide"),
      h("button", {}, "Add list"),
    ),
    outcome.node,
    found,
    editor,
    h("h2.subheading", {}, "Your stations"),
    h("div.controls", {}, field("Find by name", filter, "wide")),
    list,
  ];
  return { title: "Set up stations", nodes, draw, refreshEveryMs: 2000 };
}
